import { once } from 'node:events';
import { readFileSync, readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Page } from 'playwright-core';
import { atEnd } from '../../support/scratch.js';
import { startService, type Service } from '../../support/service.js';

export const sample = (name: string) => readFileSync(`examples/demo/media/${name}`);

/** A service that holds the demo's samples, each with its name as its id. */
export async function startWithSamples(env = {}): Promise<Service> {
  const service = await startService(env);
  for (const name of readdirSync('examples/demo/media')) {
    await service.upload(sample(name), { id: name });
  }
  return service;
}

/** Someone else's web site: another host name and port, with pdf.js under /pdfjs/. */
export async function startSite() {
  const pages: string[] = [];
  const server = createServer((request, response) => {
    const script = /^\/pdfjs\/([\w.]+\.mjs)$/.exec(request.url!)?.[1];
    response.setHeader('Content-Type', script ? 'text/javascript' : 'text/html; charset=utf-8');
    if (script) response.end(readFileSync(`node_modules/pdfjs-dist/legacy/build/${script}`));
    else response.end(pages[Number(request.url!.slice(1))]);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => server.close().closeAllConnections());
  const origin = `http://localhost:${(server.address() as AddressInfo).port}`;

  return async function show(page: Page, html: string) {
    await page.goto(`${origin}/${pages.push(`<!doctype html>${html}`) - 1}`);
  };
}

export interface Exchange {
  status: number;
  range: string | undefined;
  isPicture: boolean;
}

/** Statuses as they came off the wire. A page is shown a 200 where its cache got a 304. */
export async function watchWire(page: Page): Promise<Exchange[]> {
  const exchanges: Exchange[] = [];
  const session = await page.context().newCDPSession(page);
  session.on('Network.responseReceivedExtraInfo', ({ statusCode, headers }) => {
    const isMedia = 'Accept-Ranges' in headers || 'ETag' in headers;
    const isPicture = headers['Content-Type']?.startsWith('image/') ?? false;
    if (isMedia) exchanges.push({ status: statusCode, range: headers['Content-Range'], isPicture });
  });
  await session.send('Network.enable');
  return exchanges;
}
