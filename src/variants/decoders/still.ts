// Runs in the server, since ffmpeg is a child process already and reads its file by ranges.
import { Problem } from '../../platform/errors/problem.js';
import { FfmpegFailure, runFfmpeg } from '../../platform/ffmpeg/ffmpeg.js';
import { closeSource } from '../../platform/storage/read-bytes.js';
import { ffmpegMemory } from '../memory-needs.js';
import { checkUnchanged, type PictureBytes } from '../picture-bytes.js';
import { noPicture, unreadable } from '../refusals.js';
import type { RenderLimits } from '../render-limits.js';

const SEARCH_SECONDS = 8;
/** Of mean luma, in which black is 16. */
const LEAST_BRIGHTNESS = 32;

/** Many films open in black. This looks at one frame a second, and passes those that are not. */
const SKIP_DARK = [
  `select='isnan(prev_selected_t)+gte(t-prev_selected_t,1)'`,
  'format=yuv420p|yuv422p|yuv444p|yuvj420p|yuvj422p|yuvj444p',
  'signalstats',
  `metadata=select:key=lavfi.signalstats.YAVG:function=greater:value=${LEAST_BRIGHTNESS}`,
];
const DEINTERLACE = 'yadif=deint=interlaced';
/** Gives the shape that a player shows, where the pixels are not square. */
const SQUARE_PIXELS = `scale='max(1,round(iw*sar))':ih:flags=bicubic+accurate_rnd+full_chroma_int+bitexact`;

/** A frame of a video, or the cover of a sound, as a PNG. */
export async function stillOf(
  file: PictureBytes,
  { maxPixels, renderMs }: RenderLimits,
  signal: AbortSignal,
): Promise<PictureBytes> {
  const source = await file.open();
  const firstFrame = (filters: string[], inputOptions: string[] = []): Promise<Buffer> =>
    runFfmpeg({
      source,
      size: file.size,
      inputOptions: ['-max_pixels', String(Math.min(maxPixels, 2 ** 31 - 1)), ...inputOptions],
      output: [
        ...['-an', '-sn', '-dn', '-vf', [DEINTERLACE, ...filters, SQUARE_PIXELS].join(',')],
        ...['-frames:v', '1', '-threads', '1', '-pix_fmt', 'rgb24', '-c:v', 'png'],
        ...['-compression_level', '1', '-f', 'image2pipe', 'pipe:1'],
      ],
      timeoutMs: renderMs,
      memoryBytes: ffmpegMemory(file),
      signal,
    });

  try {
    let png = await firstFrame(SKIP_DARK, ['-t', String(SEARCH_SECONDS)]);
    if (png.length === 0) png = await firstFrame([]);
    await checkUnchanged(file, source);
    if (png.length === 0) throw unreadable('none of its frames can be decoded');
    return { size: png.length, open: () => Promise.resolve({ kind: 'buffer', buffer: png }) };
  } catch (error) {
    if (!(error instanceof FfmpegFailure)) throw error;
    await checkUnchanged(file, source);
    throw refusalFor(error);
  } finally {
    await closeSource(source);
  }
}

function refusalFor({ kind, message }: FfmpegFailure): Problem {
  if (kind !== 'unreadable') {
    return new Problem('picture_too_large', `No poster could be made, because ${message}.`);
  }
  return message.includes('does not contain any stream')
    ? noPicture('The file has no poster: it has no cover, and no video that can be read.')
    : unreadable(message);
}
