import type { Findings } from './probe-messages.js';

/** About two days of six-second segments. */
export const MAX_PLAYLIST_BYTES = 2 * 1024 * 1024;

/** Reads an M3U playlist (RFC 8216). A live stream has no duration, and nor has a list of lists. */
export function playlistFindings(text: string): Findings {
  const lines = text.split(/[\r\n]+/).map((line) => line.trim());
  const uris = lines.flatMap((line) =>
    line.startsWith('#') ? (/^#EXT-X-.*\bURI="([^"]*)"/.exec(line)?.[1] ?? []) : line || [],
  );
  const seconds = lines.reduce(
    (sum, line) => sum + Number(/^#EXTINF:([\d.]+)/.exec(line)?.[1] ?? 0),
    0,
  );
  const hasEnded = lines.includes('#EXT-X-ENDLIST') && seconds > 0 && Number.isFinite(seconds);
  return {
    playlist: {
      isHls: lines.some((line) => /^#EXT-X-(TARGETDURATION|STREAM-INF):/.test(line)),
      isRelative: uris.some((uri) => !/^([a-z][\w+.-]*:|\/)/i.test(uri)),
    },
    duration: hasEnded ? Math.round(seconds * 1000) / 1000 : undefined,
  };
}
