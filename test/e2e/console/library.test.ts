import { beforeAll, expect, it } from 'vitest';
import { Visitor } from '../../support/console-visitor.js';
import { startService } from '../../support/service.js';

let service, visitor;
beforeAll(async () => {
  service = await startService();
  visitor = await Visitor.signedIn(service);
});

const queryOf = (address) =>
  Object.fromEntries(new URL(address.replaceAll('&#38;', '&'), service.url).searchParams);

it("keeps the search, filters and page through everything on a file's page", async () => {
  await service.upload('a', { id: 'kept', name: 'kept & found.txt' });
  await service.ok('PATCH', '/api/files/kept', { aliases: ['/kept.txt'] });
  const place = { q: 'kept &', type: 'text', cursor: '900' };
  const query = new URLSearchParams(place);

  const refused = await visitor.post(`files/kept?${query}`, { maxAge: 'soon' });
  const targets = [...refused.html.matchAll(/(?:href|action)="(files\/kept(?!#)[^"]*)"/g)];
  expect(targets.length).toBeGreaterThan(4);
  for (const [, target] of targets) expect(queryOf(target), target).toMatchObject(place);
  expect(queryOf(/class="back" href="([^"]*)"/.exec(refused.html)[1])).toMatchObject(place);

  for (const [path, fields] of [
    ['', { title: 'Saved' }],
    ['/addresses', { address: '/kept-too.txt' }],
    ['/revoke', {}],
    ['/delete', {}],
  ]) {
    const { next } = await visitor.post(`files/kept${path}?${query}`, fields);
    expect(queryOf(next), path).toMatchObject(place);
  }
});
