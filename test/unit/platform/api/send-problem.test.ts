import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { sendProblem } from '../../../../src/platform/api/send-problem.js';
import { Problem } from '../../../../src/platform/errors/problem.js';

test.each(['GET', 'HEAD'])(
  '%s gets a problem without the headers of the content',
  async (method) => {
    const problem = new Problem('storage_unavailable', 'Try again.');
    const server = createServer({ rejectNonStandardBodyWrites: true }, (_, response) => {
      response.setHeader('ETag', '"a"').setHeader('Content-Disposition', 'attachment');
      sendProblem(response, problem, { 'Access-Control-Allow-Origin': '*' });
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());

    const { port } = server.address() as AddressInfo;
    const reply = await fetch(`http://127.0.0.1:${port}/`, { method });
    const body = JSON.stringify(problem);
    expect([reply.status, await reply.text()]).toEqual([503, method === 'GET' ? body : '']);
    expect(Object.fromEntries(reply.headers)).toMatchObject({
      'access-control-allow-origin': '*',
      'cache-control': 'no-store',
      'content-length': String(body.length),
      'retry-after': '5',
    });
    expect(['etag', 'content-disposition'].filter((name) => reply.headers.has(name))).toEqual([]);
  },
);
