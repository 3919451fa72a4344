import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { atEnd, scratchDirectory } from '../../support/scratch.js';
import { Service } from '../../support/service.js';
import { Visitor } from '../../support/console-visitor.js';

describeWith('postgres', 'the console on two nodes', () => {
  it('honours a link, a session, a form and a sign-out from either', async () => {
    const postgres = await startPostgres();
    atEnd(() => postgres.close());
    const env = {
      STOWAGE_DATABASE_URL: await postgres.createDatabase(),
      STOWAGE_PUBLIC_URL: 'http://media.example',
    };
    const disk = scratchDirectory();
    const nodes = [new Service(env), new Service(env)];
    for (const { dataDir } of nodes) symlinkSync(disk, join(dataDir, 'blobs'));
    const [one, other] = await Promise.all(nodes.map((node) => node.start()));

    const link = `sign-in${new URL((await one.ok('POST', '/api/sign-in-links')).url).search}`;
    const visitors = nodes.map((node) => new Visitor(node));
    const answers = await Promise.all(visitors.map((visitor) => visitor.get(link)));
    expect(answers.map(({ status }) => status).sort()).toEqual([303, 403]);

    const visitor = visitors.find(({ cookie }) => cookie);
    const at = (service) => Object.assign(visitor, { service });
    await at(one).get('cutover');
    const { next } = await at(other).upload('cutover', { 'access.log': '/lost.jpg\n' });
    expect((await at(one).get(next)).text).toContain('/lost.jpg');

    const { cookie } = visitor;
    await at(other).post('sign-out');
    visitor.cookie = cookie;
    expect(await at(one).isSignedIn()).toBe(false);
  });
});
