import type { Streams } from '../files/facts/stored-facts.js';

/** The longer side of a copy that has to be encoded. */
const MAX_SIDE = 1920;

/** These keep the timestamps that H.264 needs to be moved into MP4 as it is. AVI does not. */
const TIMED_CONTAINERS = new Set(['3GPP', 'Flash Video', 'Matroska', 'MPEG-4', 'MPEG-TS']);

const shrunk = `min(1,${MAX_SIDE}/max(iw*sar,ih))`;
const VIDEO_FILTERS = [
  'yadif=deint=interlaced',
  // Square pixels, and even sides as H.264 needs.
  `scale=w='max(2,trunc(iw*sar*${shrunk}/2)*2)':h='max(2,trunc(ih*${shrunk}/2)*2)'`,
  'setsar=1',
  'format=yuv420p',
];

const words = (text: string): string[] => text.split(' ');

const ENCODE_VIDEO = words(
  `-c:v libx264 -preset veryfast -crf 22 -vsync vfr -vf ${VIDEO_FILTERS.join()}`,
);
const ENCODE_AUDIO = words(
  '-c:a aac -b:a 160k -af aformat=sample_rates=44100|48000:channel_layouts=mono|stereo',
);
/** `V` is video that is not a cover. Tags are left out, since they can tell where it was filmed. */
const TRACKS = words('-map 0:V:0? -map 0:a:0? -map_metadata -1 -map_chapters -1');
/** The index goes first, so that playing can start before the download ends. */
const AS_MP4 = words('-threads 2 -max_muxing_queue_size 4096 -movflags +faststart -f mp4');

/** ffmpeg's output options for each way to make a copy, in the order in which to try them. */
export function conversionsFor(streams: Streams | undefined): string[][] {
  const encoded = [...TRACKS, ...ENCODE_VIDEO, ...ENCODE_AUDIO, ...AS_MP4];
  if (streams?.video !== 'AVC' || !TIMED_CONTAINERS.has(streams.container)) return [encoded];
  // Many times faster, and the picture loses nothing.
  return [[...TRACKS, '-c:v', 'copy', ...ENCODE_AUDIO, ...AS_MP4], encoded];
}
