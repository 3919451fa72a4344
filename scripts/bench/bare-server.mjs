// The least that a server on node:http can do: it gives every request the answer of one URL.
import { createServer } from 'node:http';

const [url, port] = process.argv.slice(2);
const answer = await fetch(url);
const body = Buffer.from(await answer.arrayBuffer());
const fields = [...answer.headers]
  .filter(([name]) => !/^(connection|keep-alive)$/.test(name))
  .flat();

createServer((_, response) => response.writeHead(200, fields).end(body)).listen(
  Number(port),
  '127.0.0.1',
);
