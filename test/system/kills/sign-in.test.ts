import { beforeAll, describe, expect, it } from 'vitest';
import { Visitor } from '../../support/console-visitor.js';
import { startService } from '../../support/service.js';

let service;
beforeAll(async () => (service = await startService()));

const newLink = async () =>
  `sign-in${new URL((await service.ok('POST', '/api/sign-in-links')).url).search}`;

describe('over time', () => {
  it('keeps sessions and links across a restart, and ends them with the token', async () => {
    const links = [await newLink(), await newLink(), await newLink()];
    const [before, after] = [new Visitor(service), new Visitor(service)];
    await before.get(links[0]);
    await service.restart({}, 'SIGKILL');
    expect((await after.get(links[0])).status).toBe(403);
    await after.get(links[1]);
    expect([await before.isSignedIn(), await after.isSignedIn()]).toEqual([true, true]);

    await service.restart({ STOWAGE_TOKEN: 'a-new-token-for-tests' });
    expect(await before.isSignedIn()).toBe(false);
    expect((await before.get(links[2])).status).toBe(403);
  });
});
