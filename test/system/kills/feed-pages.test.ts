import { expect, it } from 'vitest';
import { episode, podcast } from '../../support/feeds.js';
import { startOldServer } from '../../support/old-server.js';
import { eventually, query, startService } from '../../support/service.js';

it('finishes a feed after a kill between pages, and leaves no page in the store', async () => {
  const old = await startOldServer();
  const serve = (files) => Object.assign(old.files, files);
  let isAsked = false;
  serve({ '/k/1': podcast(episode('a', 'a.mp3'), { next: '2' }), '/k/2': () => (isAsked = true) });
  serve({ '/k/a.mp3': 'killed a', '/k/b.mp3': 'killed b' });
  const service = await startService({ STOWAGE_FETCH_HOSTS: old.host });
  const start = async () => {
    const options = query({ url: `${old.url}/k/1`, publishFeed: true });
    const { id } = await service.ok('POST', `/api/ingests${options}`);
    await eventually(() => isAsked);
    isAsked = false;
    return `/api/ingests/${id}`;
  };
  await service.ok('DELETE', await start());
  const path = await start();
  await service.stop('SIGKILL');
  serve({ '/k/1': undefined, '/k/2': podcast(episode('b', 'b.mp3')) });
  await service.start();
  await eventually(async () => (await service.ok('GET', path)).status === 'completed');
  expect(String(await service.bytes('/k/1')).match(/<item>/g)).toHaveLength(2);
  await eventually(() => service.storedPaths().length === 3);
});
