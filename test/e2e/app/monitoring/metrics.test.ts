import { beforeAll, expect, it } from 'vitest';
import { eventually, startService, type Service } from '../../../support/service.js';

const LINK_TOKEN = 'a-link-token-for-tests';
let service: Service;
beforeAll(async () => void (service = await startService({ STOWAGE_LINK_TOKEN: LINK_TOKEN })));

async function scrape(): Promise<Record<string, number>> {
  const lines: string[] = (await service.ok('GET', '/metrics')).split('\n');
  const samples = lines.filter((line) => /^\w/.test(line)).map((line) => line.split(/ (?=\S+$)/));
  return Object.fromEntries(samples.map(([name, value]) => [name, Number(value)]));
}

it("needs the administrator's token, and answers in Prometheus's format", async () => {
  expect((await service.fetch('/metrics')).status).toBe(401);
  const asSite = { headers: { authorization: `Bearer ${LINK_TOKEN}` } };
  expect((await service.fetch('/metrics', asSite)).status).toBe(403);
  const { headers } = await service.api('GET', '/metrics');
  expect(headers.get('content-type')).toMatch(/^text\/plain;.*version=0\.0\.4/);
});

it('counts requests, bytes and cache hits, with no series for each path', async () => {
  const { url } = await service.upload(Buffer.alloc(5000), { name: 'a.bin' });
  for (let count = 0; count < 3; count++) await service.bytes(url);
  for (const path of ['/media/none', '/old/address.jpg']) await (await service.fetch(path)).text();

  const metrics = await scrape();
  expect(metrics).toMatchObject({
    'stowage_http_requests_total{area="api",status="201"}': 1,
    'stowage_http_requests_total{area="media",status="200"}': 3,
    'stowage_http_requests_total{area="media",status="404"}': 2,
    stowage_media_bytes_total: 15_000,
    'stowage_cache_hits_total{cache="memory"}': 2,
    'stowage_cache_misses_total{cache="memory"}': 1,
  });
  expect(metrics['stowage_http_bytes_total{direction="in"}']).toBeGreaterThan(5000);
  expect(metrics['stowage_http_bytes_total{direction="out"}']).toBeGreaterThan(15_000);
  expect(metrics.nodejs_eventloop_lag_p99_seconds).toBeGreaterThan(0);
  expect((await scrape()).stowage_media_bytes_total).toBe(15_000);
});

it('shows work that waits, until it is done', async () => {
  const sweepDepth = async () => (await scrape())['stowage_queue_depth{queue="sweep"}'];
  await eventually(async () => {
    const { id } = await service.upload(String(Math.random()), { name: 'gone.txt' });
    await service.ok('DELETE', `/api/files/${id}`);
    return (await sweepDepth()) > 0;
  });
  await service.ok('POST', '/api/sweeps');
  expect(await sweepDepth()).toBe(0);
});
