import type { Settings } from '../../platform/config/settings.js';
import { ffmpegPath } from '../../platform/ffmpeg/ffmpeg.js';
import { formatBytes } from '../../platform/text/amounts.js';
import type { Playback } from '../file-schemas.js';
import type { FileRow } from '../file.entity.js';
import { describeStreams, playableType } from './codecs.js';
import { currentFacts, factsKind } from './facts.js';
import type { Copy } from './stored-facts.js';

export type ConvertSettings = Pick<Settings, 'convert' | 'convertMaxBytes'>;

/** What a browser can be given: the file itself, or its copy. */
export interface Playable {
  contentType: string;
  isCopy: boolean;
}

export function readyCopy(file: FileRow): (Copy & { status: 'ready'; key: string }) | null {
  const { copy, copyKey: key } = file;
  return copy?.status === 'ready' && key !== null && currentFacts(file) ? { ...copy, key } : null;
}

export function playableOf(file: FileRow): Playable | null {
  const streams = currentFacts(file)?.streams;
  const own = streams && playableType(streams);
  if (own) return { contentType: own, isCopy: false };
  const copy = readyCopy(file);
  return copy && { contentType: copy.contentType, isCopy: true };
}

/** Whether a video or sound plays in browsers, and if not, why. `null` for any other file. */
export function playbackOf(file: FileRow, settings: ConvertSettings): Playback | null {
  if (factsKind(file.contentType) !== 'media') return null;
  const state = (status: Playback['status'], detail: string | null): Playback => {
    const { copy } = file;
    const progress = status === 'converting' && copy?.status === status ? copy.progress : null;
    return { status, progress, detail };
  };
  const facts = currentFacts(file);
  if (!facts) return state('waiting', 'Its codecs have not been read yet.');
  const playable = playableOf(file);
  if (playable && !playable.isCopy) return state('original', null);

  const { fault = 'Its format is unknown.', streams } = facts;
  const cause =
    streams && !facts.fault ? `Not every browser plays ${describeStreams(streams)}.` : fault;
  if (playable) return state('converted', `${cause} They are given a converted copy.`);
  const obstacle = obstacleToCopy(file, settings);
  if (obstacle) return state('unavailable', `${cause} ${obstacle}`);
  return file.copy
    ? state('converting', `${cause} A copy that they play is being made.`)
    : state('waiting', `${cause} It is waiting to be converted.`);
}

function obstacleToCopy(file: FileRow, settings: ConvertSettings): string | null {
  const { copy, copyDue, size } = file;
  if (copy?.status === 'failed') return `It could not be converted: ${copy.detail}.`;
  if (copyDue === null) return 'It is a segment of a stream, so embed its playlist.';
  if (!settings.convert) return 'No copy is made, because STOWAGE_CONVERT is off.';
  if (ffmpegPath() === null) return 'To have it converted, install ffmpeg and restart Stowage.';
  if (size <= settings.convertMaxBytes) return null;
  return `It is too large to convert: STOWAGE_CONVERT_MAX_BYTES is ${formatBytes(settings.convertMaxBytes)}.`;
}
