import type { Findings } from './probe-messages.js';

/** About two days of six-second segments. */
export const MAX_PLAYLIST_BYTES = 2 * 1024 * 1024;

const MAX_URI_LENGTH = 4096;
const NAMES_PLAYLIST = /^#EXT-X-(MEDIA|(I-FRAME-|IMAGE-)?STREAM-INF):/;

export interface PlaylistEntry {
  uri: string;
  /** Whether its tag says that it is a playlist too. */
  isPlaylist: boolean;
}

const linesOf = (text: string): string[] => text.split(/[\r\n]+/).map((line) => line.trim());

export const isRelativeUri = (uri: string): boolean => !/^([a-z][\w+.-]*:|\/)/i.test(uri);

/** All that a playlist names: segments, keys, maps and other playlists. It adds to `variables`. */
export function* playlistEntries(
  text: string,
  variables = new Map<string, string>(),
): Generator<PlaylistEntry> {
  const expanded = (uri: string): string => {
    // A short line of long variables must not grow without bound.
    let room = MAX_URI_LENGTH;
    return uri.replace(/\{\$([\w-]+)\}/g, (whole, name: string) => {
      const value = variables.get(name) ?? whole;
      return (room -= value.length) < 0 ? whole : value;
    });
  };
  let isPlaylist = false;
  for (const line of linesOf(text)) {
    if (line.startsWith('#EXT-X-DEFINE:')) {
      const name = /\bNAME="([\w-]+)"/.exec(line)?.[1];
      if (name) variables.set(name, /\bVALUE="([^"]*)"/.exec(line)?.[1] ?? '');
    } else if (line.startsWith('#EXT-X-')) {
      isPlaylist ||= line.startsWith('#EXT-X-STREAM-INF:');
      const uri = /\bURI="([^"]*)"/.exec(line)?.[1];
      if (uri !== undefined && uri.length <= MAX_URI_LENGTH)
        yield { uri: expanded(uri), isPlaylist: NAMES_PLAYLIST.test(line) };
    } else if (line !== '' && !line.startsWith('#')) {
      if (line.length <= MAX_URI_LENGTH) yield { uri: expanded(line), isPlaylist };
      isPlaylist = false;
    }
  }
}

/** Reads an M3U playlist (RFC 8216). A live stream has no duration, and nor has a list of lists. */
export function playlistFindings(text: string): Findings {
  const lines = linesOf(text);
  const seconds = lines.reduce(
    (sum, line) => sum + Number(/^#EXTINF:([\d.]+)/.exec(line)?.[1] ?? 0),
    0,
  );
  let isRelative = false;
  for (const { uri } of playlistEntries(text)) if ((isRelative = isRelativeUri(uri))) break;
  const hasEnded = lines.includes('#EXT-X-ENDLIST') && seconds > 0 && Number.isFinite(seconds);
  return {
    playlist: {
      isHls: lines.some((line) => /^#EXT-X-(TARGETDURATION|STREAM-INF):/.test(line)),
      isRelative,
    },
    duration: hasEnded ? Math.round(seconds * 1000) / 1000 : undefined,
  };
}
