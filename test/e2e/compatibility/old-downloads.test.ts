import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, it } from 'vitest';
import { nativeManifest, outcomes } from '../../support/manifests.js';
import { reply, startRawServer } from '../../support/raw-servers.js';
import { startService } from '../../support/service.js';

it('lets no 304 keep a download that 0.1.0 cut short', async () => {
  let body = 'half';
  const old = await startRawServer((socket, head) => {
    if (/if-none-match/i.test(head)) socket.end('HTTP/1.1 304 Not Modified\r\n\r\n');
    else if (head.includes('/cut.txt')) socket.end(reply(body, 'ETag: "1"'));
    else socket.end(reply('whole', 'ETag: "1"', 'Content-Length: 5'));
  });
  const service = await startService({ STOWAGE_FETCH_HOSTS: old.host });
  const xml = nativeManifest(old.url('/cut.txt').href, old.url('/whole.txt').href);
  await service.ingest(xml);
  // As 0.1.0 recorded them.
  const database = new Database(join(service.dataDir, 'stowage.sqlite'));
  database.exec(`UPDATE files SET origin = json_remove(origin, '$.isChecked')`);
  database.close();
  body = 'half and the rest';

  expect(outcomes(await service.ingest(xml))).toEqual(['source_changed', 'unchanged']);
  expect(outcomes(await service.ingest(xml, { replace: true }))).toEqual(['updated', 'unchanged']);
  expect(String(await service.bytes('/cut.txt'))).toBe(body);
  expect(old.requests.findLast((head) => head.includes('/whole.txt'))).toMatch(/if-none-match/i);
});
