import { execFileSync } from 'node:child_process';
import { closeSync, openSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, it, onTestFinished } from 'vitest';
import type { ByteSource } from '../../../src/http/byte-source.js';
import { runFfmpeg, type FfmpegRun } from '../../../src/platform/ffmpeg/ffmpeg.js';
import { landlockVersion } from '../../support/process-facts.js';
import { describeWith, programPath } from '../../support/programs.js';
import { scratchDirectory } from '../../support/scratch.js';

const VIDEO = resolve('examples/demo/media/sunrise.mp4');
const ONE_FRAME = '-frames:v 1 -vf scale=8:8 -pix_fmt gray -f rawvideo pipe:1'.split(' ');

const sources = {
  descriptor(path: string): ByteSource {
    const fd = openSync(path, 'r');
    onTestFinished(() => closeSync(fd));
    return { kind: 'descriptor', fd, close: async () => undefined };
  },
  stream: (path: string): ByteSource => ({
    kind: 'stream',
    stream: (start, end) => Readable.from(readFileSync(path).subarray(start, end + 1)),
  }),
};

describeWith('ffmpeg', 'a run of ffmpeg', () => {
  describe.each(['descriptor', 'stream'] as const)('on a %s', (kind) => {
    const run = (path: string, options: Partial<FfmpegRun> = {}) =>
      runFfmpeg({
        source: sources[kind](path),
        size: statSync(path).size,
        output: ONE_FRAME,
        timeoutMs: 60_000,
        ...options,
      });

    it('seeks in a file whose index is at its end', async () => {
      const path = join(scratchDirectory(), 'late.mp4');
      execFileSync(programPath('ffmpeg'), ['-v', 'error', '-i', VIDEO, '-c', 'copy', path]);
      expect(await run(path, { inputOptions: ['-ss', '9'] })).toHaveLength(64);
    });

    it.runIf(landlockVersion() >= 1)('cannot open another file, even when told to', async () => {
      const other = ['-vf', `movie=${resolve('examples/demo/media/dawn.jpg')}[a];[in][a]overlay`];
      await expect(run(VIDEO, { output: [...other, '-f', 'null', '-'] })).rejects.toThrow(
        'Permission denied',
      );
    });

    it.each([
      ['playlist', `#EXTM3U\n#EXT-X-TARGETDURATION:12\n#EXTINF:12,\n${VIDEO}\n#EXT-X-ENDLIST\n`],
      ['concat list', `ffconcat version 1.0\nfile '${VIDEO}'\n`],
    ])('reads nothing that a %s names', async (_, text) => {
      const path = join(scratchDirectory(), 'film.avi');
      writeFileSync(path, text);
      await expect(run(path)).rejects.toMatchObject({
        kind: 'unreadable',
        message: 'it is not a video or sound that holds its own bytes',
      });
    });
  });

  const slowly = () => ({
    source: sources.descriptor(VIDEO),
    size: statSync(VIDEO).size,
    inputOptions: ['-re', '-stream_loop', '-1'],
    output: ['-f', 'null', '-'],
  });

  it('ends at its time limit', async () => {
    await expect(runFfmpeg({ ...slowly(), timeoutMs: 200 })).rejects.toMatchObject({
      kind: 'timeout',
    });
  });

  it('reports progress, and ends when it is aborted', async () => {
    const stop = new AbortController();
    const onProgress = () => stop.abort(new Error('enough'));
    const run = runFfmpeg({ ...slowly(), timeoutMs: 60_000, signal: stop.signal, onProgress });
    await expect(run).rejects.toThrow('enough');
  });

  it('does not blame the file for an outage of its store', async () => {
    async function* breaking() {
      yield readFileSync(VIDEO).subarray(0, 50_000);
      throw new Error('the store is down');
    }
    const source: ByteSource = { kind: 'stream', stream: () => Readable.from(breaking()) };
    const run = runFfmpeg({ ...slowly(), inputOptions: [], source, timeoutMs: 60_000 });
    await expect(run).rejects.toThrow('the store is down');
  });
});
