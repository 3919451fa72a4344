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

function contenders(root, entries, scripts, modes) {
  const options = { keep: entries.length > 1 };
  const ingestAs = (mode) => async (dataDir) => {
    const stowage = await startStowage(dataDir, root, { pinned: false });
    const time = await seconds(() => stowage.ingest(entries, `mode=${mode}`));
    await stowage.stop();
    return time;
  };
  const shell = (script) => (target) =>
    seconds(() => run('sh', ['-ec', script, 'sh', root, target]));
  const works = [
    ...Object.entries(scripts).map(([name, script]) => [name, shell(script)]),
    ...modes.map((mode) => [mode, ingestAs(mode)]),
  ];
  return Object.fromEntries(
    works.map(([name, work]) => [name, (round) => timed(`${name}-${round}`, work, options)]),
  );
}

function compared(work, times, mode, rival = 'shell') {
  const measured = `${times[mode].toFixed(2)} s; ${rival} ${times[rival].toFixed(2)} s`;
  return result(work, measured, times[mode] / times[rival]);
}

const COPY = 'cp -r "$1" "$2"; sync -f "$2"';
const HASH = 'find "$1" -type f -exec sha256sum {} + >/dev/null';
const RCLONE = 'rclone --config /dev/null';

/** Each leaves a durable copy of the folder `$1` in `$2`, and takes the SHA-256 of every file. */
const SMALL_COPIES = {
  shell: `${COPY}; ${HASH}`,
  parallel: `${HASH} & ${COPY}; wait $!`,
  rclone: `${RCLONE} hashsum sha256 "$1" >/dev/null &
    ${RCLONE} copy --no-check-dest --ignore-checksum --local-no-preallocate "$1" "$2"
    sync -f "$2"; wait $!`,
};

export async function* smallIngest() {
  await run('rclone', ['version']).catch(() => {
    throw new Error('The benchmark smallIngest needs rclone. On Debian: apt-get install rclone');
  });
  const root = folder('work/files');
  const times = await interleaved(
    contenders(root, smallFiles(root, 20_000), SMALL_COPIES, ['copy', 'in-place']),
  );
  for (const rival of Object.keys(SMALL_COPIES)) {
    yield compared('Ingest of 20,000 files, copy', times, 'copy', rival);
    yield compared('The same, in place', times, 'in-place', rival);
  }
}

export async function* largeIngest() {
  const root = folder('work/files');
  largeFile(join(root, 'large.bin'), 2048);
  const script = 'cp "$1/large.bin" "$2"; sync; openssl dgst -sha256 "$2/large.bin"';
  const times = await interleaved(contenders(root, ['large.bin'], { shell: script }, ['copy']));
  yield compared('Ingest of one 2 GiB file', times, 'copy');
}
