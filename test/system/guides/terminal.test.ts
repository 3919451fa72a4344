import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, it } from 'vitest';
import { nativeManifest } from '../../support/manifests.js';
import { atEnd, writeFiles } from '../../support/scratch.js';
import { CLI, environment, runCli, startService, TOKEN } from '../../support/service.js';

it('asks on a terminal before an ingest copies what is served in place', async () => {
  const service = await startService();
  const env = { STOWAGE_DATA_DIR: service.dataDir, STOWAGE_TOKEN: TOKEN };
  writeFiles(service.inbox, {
    a: '12345',
    'a.xml': nativeManifest('a'),
    b: 'b',
    'b.xml': nativeManifest('b'),
  });
  const locations = async () => (await service.all('/api/files')).map(({ location }) => location);

  /** util-linux's `script` gives the command a terminal. */
  async function onTerminal(manifest, answer) {
    const child = spawn('script', ['-qec', `"$NODE" "$CLI" ingest ${manifest}`, '/dev/null'], {
      env: environment({ ...env, NODE: process.execPath, CLI }),
      cwd: service.inbox,
    });
    atEnd(() => child.kill('SIGKILL'));
    let output = '';
    child.stdout.setEncoding('utf8').on('data', (text) => {
      output += text;
      if (output.endsWith('[y/N] ')) child.stdin.write(`${answer}\n`);
    });
    const [status] = await once(child, 'close');
    return { status, output };
  }

  await runCli(['ingest', 'a.xml', '--mode', 'in-place'], { env, cwd: service.inbox });
  const refused = await onTerminal('a.xml', '');
  expect(refused.output).toMatch(/a\.xml lists 1 file \(5 B\) served in place.*--mode in-place/s);
  expect([refused.status, await locations()]).toEqual([1, ['in-place']]);

  expect(await onTerminal('b.xml', 'n')).toMatchObject({ status: 0 });
  const agreed = await onTerminal('a.xml', 'y');
  expect(agreed.output).toContain('mode_changed × 1 (5 B)');
  expect([agreed.status, await locations()]).toEqual([0, ['stored', 'stored']]);
  expect(await service.all('/api/ingests')).toHaveLength(3);
});
