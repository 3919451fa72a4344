import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { folder, interleaved, largeFile, result, run, seconds, smallFiles } from './harness.mjs';
import { startStowage } from './servers.mjs';

// Copies of small files are kept to the end, since ext4 is slow to reuse inodes that were just freed.
async function timed(name, work, { keep }) {
  const directory = folder(`work/${name}`);
  await run('sync');
  const time = await work(directory);
  if (!keep) rmSync(directory, { recursive: true });
  return time;
}

function contenders(root, entries, script, modes) {
  const options = { keep: entries.length > 1 };
  const ingestAs = (mode) => async (dataDir) => {
    const stowage = await startStowage(dataDir, root, { pinned: false });
    const time = await seconds(() => stowage.ingest(entries, `mode=${mode}`));
    await stowage.stop();
    return time;
  };
  const shell = (target) => seconds(() => run('sh', ['-ec', script, 'sh', root, target]));
  const works = [['shell', shell], ...modes.map((mode) => [mode, ingestAs(mode)])];
  return Object.fromEntries(
    works.map(([name, work]) => [name, (round) => timed(`${name}-${round}`, work, options)]),
  );
}

function compared(work, times, mode) {
  const measured = `${times[mode].toFixed(2)} s; shell ${times.shell.toFixed(2)} s`;
  return result(work, measured, times[mode] / times.shell);
}

export async function* smallIngest() {
  const root = folder('work/files');
  const script = 'cp -r "$1" "$2"; sync; find "$2" -type f -exec sha256sum {} + >/dev/null';
  const times = await interleaved(
    contenders(root, smallFiles(root, 20_000), script, ['copy', 'in-place']),
  );
  yield compared('Ingest of 20,000 files, copy', times, 'copy');
  yield compared('The same, in place', times, 'in-place');
}

export async function* largeIngest() {
  const root = folder('work/files');
  largeFile(join(root, 'large.bin'), 2048);
  const script = 'cp "$1/large.bin" "$2"; sync; openssl dgst -sha256 "$2/large.bin"';
  const times = await interleaved(contenders(root, ['large.bin'], script, ['copy']));
  yield compared('Ingest of one 2 GiB file', times, 'copy');
}
