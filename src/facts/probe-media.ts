import mediaInfoFactory, {
  type AudioTrack,
  type GeneralTrack,
  type MediaInfoResult,
  type Track,
  type VideoTrack,
} from 'mediainfo.js';
import { adtsDuration } from './adts.js';
import { wholeSize, type Findings, type ReadSync } from './probe-messages.js';

/** MediaInfo misses the duration of an FLV file that it is handed in one piece. */
const CHUNK_BYTES = 64 * 1024;
/** Enough for the index of a long film. It then reports what it has. */
const MAX_BYTES_READ = 128 * 1024 * 1024;
const MAX_SECONDS = 366 * 86_400;
/** MediaInfo gets the duration of these wrong. Their copies tell it. */
const MISTIMED = new Set(['AU', 'CAF']);

const named = (...words: (string | false | undefined)[]): string =>
  (words.filter(Boolean).join(' ') || 'unknown').replace(/[^ -~]/g, '?').slice(0, 60);

/** Firefox plays neither 3GPP, which is MPEG-4 for phones, nor RF64, which is Wave past 4 GiB. */
function containerName({ Format, Format_Profile: profile = '' }: GeneralTrack): string {
  return named(/^(3GPP|RF64)/.exec(profile)?.[0] ?? Format);
}

function videoCodec({ Format, CodecID, BitDepth = 8, ChromaSubsampling }: VideoTrack): string {
  const colours = ChromaSubsampling?.startsWith('4:2:0') === false && ChromaSubsampling;
  return named(Format ?? CodecID, BitDepth > 8 && Format !== 'AV1' && `${BitDepth}-bit`, colours);
}

function audioCodec(track: AudioTrack): string {
  const { Format, CodecID, Format_Profile: profile, BitDepth = 16 } = track;
  if (Format === 'MPEG Audio') return `MP${/\d/.exec(profile ?? '3')?.[0] ?? ''}`;
  const features = Format === 'AAC' ? (track.Format_AdditionalFeatures ?? 'LC') : 'LC';
  const isWide = Format === 'PCM' && BitDepth > 32;
  return named(Format ?? CodecID, !features.startsWith('LC') && features, isWide && '64-bit');
}

/** As a player shows it: with square pixels, and upright. */
function shownSize(track: VideoTrack): Findings['size'] {
  const { Width = 0, Height = 0, PixelAspectRatio = 1, Rotation } = track;
  const width = Width * (PixelAspectRatio || 1);
  const isTurned = Math.abs(Math.round(Number(Rotation ?? 0) / 90)) % 2 === 1;
  return isTurned ? wholeSize(Height, width) : wholeSize(width, Height);
}

/** MediaInfo does not look into every cover, and most are square. */
function coverSize(tracks: readonly Track[]): Findings['size'] {
  const { Width = 0, Height = 0 } = tracks.find((track) => track['@type'] === 'Image') ?? {};
  return wholeSize(Width, Height) ?? { width: 1, height: 1 };
}

function findingsIn({ media }: MediaInfoResult): Findings {
  const tracks = media?.track ?? [];
  const general = tracks.find((track) => track['@type'] === 'General');
  const video = tracks.find((track) => track['@type'] === 'Video');
  const audio = tracks.find((track) => track['@type'] === 'Audio');
  if (!general?.Format) return { fault: 'Its format is not one that Stowage knows.' };
  const container = containerName(general);
  const streams = {
    container,
    video: video ? videoCodec(video) : null,
    audio: audio ? audioCodec(audio) : null,
    cover: general.Cover?.startsWith('Yes') ? coverSize(tracks) : undefined,
  };
  if (!video && !audio) {
    return {
      streams,
      fault: `It is ${container} without a picture or sound, so it may be damaged.`,
    };
  }
  const duration = [general, video, audio]
    .map((track) => Math.round(Number(track?.Duration) * 1000) / 1000)
    .find((seconds) => seconds > 0 && seconds < MAX_SECONDS && !MISTIMED.has(container));
  return { streams, duration, size: video && shownSize(video) };
}

export async function loadMediaProbe(): Promise<
  (read: ReadSync, size: number) => Promise<Findings>
> {
  const mediaInfo = await mediaInfoFactory({ chunkSize: CHUNK_BYTES });
  return async (read, size) => {
    let left = MAX_BYTES_READ;
    const result = await mediaInfo.analyzeData(size, (length, position) =>
      read(position, (left -= length) < 0 ? 0 : Math.min(length, Math.ceil(size / 2))),
    );
    const findings = findingsIn(result);
    if (findings.streams?.container === 'ADTS') findings.duration ??= adtsDuration(read, size);
    return findings;
  };
}
