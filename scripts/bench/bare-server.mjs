// The least that a server on node:http can do: it gives every request the answer of one URL,
// or a 304 if the request has a condition.
import { createServer } from 'node:http';

const [url, port] = process.argv.slice(2);
const answer = await fetch(url);
const body = Buffer.from(await answer.arrayBuffer());
const unchanged = await fetch(url, {
  headers: { 'cache-control': 'max-age=0', 'if-none-match': answer.headers.get('etag') },
});
const [fields, fieldsOf304] = [answer, unchanged].map(({ headers }) =>
  [...headers].filter(([name]) => !/^(connection|keep-alive)$/.test(name)).flat(),
);

createServer(({ headers }, response) => {
  if (headers['if-none-match']) response.writeHead(304, fieldsOf304).end();
  else response.writeHead(200, fields).end(body);
}).listen(Number(port), '127.0.0.1');
