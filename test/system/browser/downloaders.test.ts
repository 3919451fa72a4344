import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, it } from 'vitest';
import { describeWith, programPath } from '../../support/programs.js';
import { scratchDirectory } from '../../support/scratch.js';
import { sha256, startService, type Service } from '../../support/service.js';

const folder = scratchDirectory();
// Only PATH, so that no proxy or settings file of this machine takes part.
const run = (program: string, args: string[]) =>
  promisify(execFile)(program, args, { cwd: folder, env: { PATH: process.env.PATH } });

describeWith(['aria2c', 'ffmpeg'], 'command-line clients', () => {
  const content = randomBytes(24 * 1024 * 1024 + 1);
  let service: Service;
  let url: string;
  beforeAll(async () => {
    service = await startService();
    ({ url } = await service.upload(content, { name: 'big.bin' }));
  });

  it('curl -C - fetches only the rest of a download', async () => {
    const have = 5_000_001;
    writeFileSync(join(folder, 'resumed'), content.subarray(0, have));
    const report = '%{http_code} %{size_download}';
    const { stdout } = await run('curl', [
      '-q',
      '-sf',
      '-C',
      '-',
      '-o',
      'resumed',
      '-w',
      report,
      url,
    ]);
    expect(stdout).toBe(`206 ${content.length - have}`);
    expect(sha256(readFileSync(join(folder, 'resumed')))).toBe(sha256(content));
  });

  it('aria2c -x8 gets the same bytes in pieces', async () => {
    // The limit keeps the first connection from finishing before the others start.
    const options = '--no-conf -x8 -s8 -k1M --max-download-limit=12M --log=- --log-level=info';
    const { stdout } = await run(programPath('aria2c'), [...options.split(' '), url]);
    expect(stdout.match(/HTTP\/1\.1 206/g)?.length).toBeGreaterThanOrEqual(7);
    expect(sha256(readFileSync(join(folder, 'big.bin')))).toBe(sha256(content));
  });

  it('ffprobe seeks to the index at the end of an MP4', async () => {
    const source = join(process.cwd(), 'examples/demo/media/sunrise.mp4');
    const ffmpeg = programPath('ffmpeg');
    await run(ffmpeg, ['-stream_loop', '19', '-i', source, '-c', 'copy', 'index-last.mp4']);
    const video = readFileSync(join(folder, 'index-last.mp4'));
    expect(video.lastIndexOf('moov')).toBeGreaterThan(video.length * 0.9);

    const file = await service.upload(video, { name: 'index-last.mp4' });
    const options = '-v debug -of json -show_entries format=duration:stream=codec_name';
    const probe = await run(join(dirname(ffmpeg), 'ffprobe'), [...options.split(' '), file.url]);
    const { format, streams } = JSON.parse(probe.stdout);
    expect(streams).toMatchObject([{ codec_name: 'h264' }, { codec_name: 'aac' }]);
    expect(Math.round(format.duration / 12)).toBe(20);
    expect(probe.stderr).toMatch(/Range: bytes=\d{7}-/);
  });
});
