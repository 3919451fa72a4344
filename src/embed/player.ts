import { currentFacts, factsKind } from '../files/facts/facts.js';
import { playableOf } from '../files/facts/playback.js';
import type { FileRow } from '../files/file.entity.js';
import {
  downloadLink,
  FITS_PAGE,
  tag,
  withChildren,
  withFragment,
  withQuery,
  type Embeddable,
} from './tags.js';
import { coverTag, posterUrl } from './posters.js';
import { trackTags } from './tracks.js';

/** What to go by while a file's codecs are unknown. */
const USUALLY_PLAYED =
  /^(video\/(mp4|webm|ogg|quicktime)|audio\/(mpeg|mp4|aac|ogg|opus|webm|wav|flac))\b/;

export interface PlayerOptions {
  fragment?: string;
  /** Other encodings of it. */
  sources: readonly Embeddable[];
  tracks: readonly Embeddable[];
  hasPoster: boolean;
}

export interface Source {
  url: string;
  contentType: string;
}

/** By its tracks if they are known: an `.mp4` may hold only sound, and an `.ogg` a film. */
export function playerKind(file: FileRow): 'video' | 'audio' | null {
  if (factsKind(file.contentType) !== 'media') return null;
  const streams = currentFacts(file)?.streams;
  if (streams?.video ?? streams?.audio) return streams.video ? 'video' : 'audio';
  return (playableOf(file) ?? file).contentType.startsWith('audio/') ? 'audio' : 'video';
}

/** What to give a player for a file, or `null` if that would be a dead one. */
export function sourceOf(file: Embeddable): Source | null {
  const playable = playableOf(file);
  if (!playable)
    return !currentFacts(file)?.streams && USUALLY_PLAYED.test(file.contentType) ? file : null;
  // The type that a user has set may name the codecs too.
  if (!playable.isCopy && file.contentType.startsWith(playable.contentType)) return file;
  return { url: withQuery(file.url, 'playable'), contentType: playable.contentType };
}

export function playerMarkup(
  kind: 'video' | 'audio',
  file: Embeddable,
  options: PlayerOptions,
): string {
  const encodings = [file, ...options.sources];
  const played = encodings.flatMap((one) => sourceOf(one) ?? []);
  if (played.length === 0) return downloadLink(file);
  // The others go last, since a browser that picks one may play its sound without its picture.
  const sources = [...played, ...encodings.filter((one) => !sourceOf(one))].map(
    ({ url, contentType }) =>
      tag('source', {
        src: withFragment(url, options.fragment),
        // Chromium skips a source of this type, though it plays most of them.
        type: contentType === 'video/quicktime' ? null : contentType,
      }),
  );
  const sized = kind === 'video' ? encodings.find(({ width }) => width !== null) : undefined;
  const opening = tag(kind, {
    controls: true,
    playsinline: kind === 'video',
    preload: 'metadata',
    // Without it, a track from another origin is not loaded.
    crossorigin: options.tracks.length > 0 && 'anonymous',
    poster: kind === 'video' && options.hasPoster && posterUrl(file),
    width: sized?.width ?? null,
    height: sized?.height ?? null,
    'aria-label': file.alt ?? file.title,
    style: kind === 'video' ? FITS_PAGE : 'max-width:100%',
  });
  const player = withChildren(opening, [
    ...sources,
    ...trackTags(options.tracks),
    downloadLink(file),
  ]);
  const cover = kind === 'audio' && options.hasPoster && coverTag(file);
  return cover ? `${cover}\n${player}` : player;
}

/** Firefox plays no HLS by itself, so `script` loads hls.js. */
export function streamMarkup(file: Embeddable, script: string, options: PlayerOptions): string {
  const opening = tag('video', {
    controls: true,
    playsinline: true,
    preload: 'metadata',
    crossorigin: 'anonymous',
    'data-hls': true,
    'aria-label': file.alt ?? file.title,
    style: FITS_PAGE,
  });
  const src = withFragment(file.url, options.fragment);
  const source = tag('source', { src, type: 'application/vnd.apple.mpegurl' });
  const player = withChildren(opening, [source, ...trackTags(options.tracks)]);
  return `${player}\n${tag('script', { src: script, defer: true })}</script>`;
}
