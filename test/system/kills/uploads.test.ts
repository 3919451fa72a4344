import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { beforeAll, expect, it } from 'vitest';
import { sqlitePath } from '../../../src/platform/database/sqlite-path.js';
import { backUp, newPath, restoredFrom } from '../../support/backups.js';
import { atEnd, scratchDirectory, writeFiles } from '../../support/scratch.js';
import {
  CLI,
  environment,
  eventually,
  runCli,
  sha256,
  startService,
  TOKEN,
} from '../../support/service.js';
import { idOf, MIB, Tus, uploadWithTus } from '../../support/tus.js';

const content = randomBytes(20 * MIB);
let service, url;
/** The offset of each PATCH, and what to do in place of passing one on. */
let offsets, interfere;

// One address for a service that comes back on another port.
beforeAll(async () => {
  service = await startService();
  const proxy = createServer((near, response) => {
    const { method, headers } = near;
    const far = request(service.url + near.url, { method, headers, agent: false }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    ).on('error', () => response.destroy());
    if (method === 'PATCH') offsets.push(Number(headers['upload-offset']));
    if (method !== 'PATCH' || !interfere(offsets.length, near, far)) near.pipe(far);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => proxy.close().closeAllConnections());
  url = `http://127.0.0.1:${proxy.address().port}`;
});

/** Passes on a little of the second PATCH, and acts once the service is writing that. */
function duringSecondPatch(act) {
  offsets = [];
  interfere = (count, near, far) => {
    if (count !== 2) return false;
    const before = new Set(service.storedPaths());
    near.once('data', (chunk) => far.write(chunk));
    void eventually(() => service.storedPaths().some((path) => !before.has(path))).then(() =>
      act(far),
    );
    return true;
  };
}

it('tus-js-client goes on from the acknowledged offset after a kill, and nothing else is kept', async () => {
  duringSecondPatch(() => service.restart({}, 'SIGKILL'));
  const upload = await uploadWithTus(`${url}/api/uploads`, content, {
    chunkSize: 8 * MIB,
    retryDelays: Array(1000).fill(100),
  });
  expect(offsets).toEqual([0, 8 * MIB, 8 * MIB, 16 * MIB]);
  expect(sha256(await service.bytes(`/media/${idOf(upload)}`))).toBe(sha256(content));
  await service.ok('POST', '/api/sweeps');
  expect(service.storedPaths().map((path) => statSync(path).size)).toEqual([content.length]);
});

it('stowage upload goes on after a cut connection, and after it was killed itself', async () => {
  const cwd = scratchDirectory();
  writeFiles(cwd, { 'film.bin': content });
  const env = { STOWAGE_URL: url, STOWAGE_TOKEN: TOKEN, XDG_CACHE_HOME: join(cwd, 'cache') };
  const args = (id) => [
    'upload',
    'film.bin',
    '--id',
    id,
    '--type',
    'video/mp4',
    '--visibility',
    'private',
    '--json',
  ];
  const expectResumed = async (id) => {
    const { status, stdout } = await runCli(args(id), { env, cwd });
    expect([status, JSON.parse(stdout)]).toMatchObject([
      0,
      {
        id,
        name: 'film.bin',
        contentType: 'video/mp4',
        visibility: 'private',
        sha256: sha256(content),
      },
    ]);
    expect(offsets[2]).toBeGreaterThan(8 * MIB);
  };

  duringSecondPatch((far) => far.destroy());
  await expectResumed('cut');

  duringSecondPatch(() => child.kill('SIGKILL'));
  const child = spawn(process.execPath, [CLI, ...args('killed')], { env: environment(env), cwd });
  await once(child, 'close');
  await expectResumed('killed');
});

it('an unfinished upload survives a backup, and expires once it is abandoned', async () => {
  const path = await new Tus(service).begin(6, { visibility: 'private' });
  await new Tus(service).patch(path, 0, 'abc');
  const backup = newPath();
  expect(await backUp(service, backup)).toMatchObject({ status: 0, stderr: '' });

  const restored = await restoredFrom(backup);
  const tus = new Tus(restored);
  await tus.patch(path, 3, 'def');
  expect(await restored.ok('GET', `/api/files/${idOf(path)}`)).toMatchObject({
    sha256: sha256('abcdef'),
    visibility: 'private',
  });

  const abandoned = await tus.begin(9);
  await tus.patch(abandoned, 0, 'half');
  await restored.stop();
  const database = new Database(sqlitePath(restored.dataDir));
  database.exec('UPDATE uploads SET expires_at = expires_at - 86400000');
  database.close();
  await restored.start();
  expect(await tus.offset(abandoned)).toBeNull();
  // The film and the file of six bytes.
  await eventually(() => restored.storedPaths().length === 2);
  expect(
    String(
      restored
        .storedPaths()
        .map((stored) => statSync(stored).size)
        .sort(),
    ),
  ).toBe(`${content.length},6`);
});
