import { Problem } from '../../platform/errors/problem.js';

const TIME = String.raw`(?:(\d{1,4}):)?(\d{1,2}):(\d{1,2})(?:[,.:](\d{1,3})\d*)?`;
const TIMING = new RegExp(String.raw`^[ \t]*${TIME}[ \t]*-{1,3} ?>[ \t]*${TIME}(.*)`);
const SETTING = /^(vertical|line|position|size|align):\S+$/;

/** The tags that WebVTT has too, the ones that it lacks, and characters that it would misread. */
const MARKUP =
  /<\/?[ibu]>|<v[ .][^<>]{1,100}>|<\/v>|<br ?\/?>|<\/?(?:font|span|s|p)\b[^<>]{0,200}>|\{\\[^{}]{0,200}\}|\{\/?[ibu]\}|&(?!#?\w{1,10};)|[<>]/gi;
const ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };

interface Cue {
  timing: string;
  lines: string[];
}

function timestamp([hours, minutes, seconds, milliseconds]: (string | undefined)[]): string {
  const whole = Number(hours ?? 0) * 3600 + Number(minutes) * 60 + Number(seconds);
  const parts = [whole / 3600, (whole / 60) % 60, whole % 60].map(Math.floor);
  const clock = parts.map((part) => String(part).padStart(2, '0')).join(':');
  return `${clock}.${(milliseconds ?? '').padStart(3, '0')}`;
}

const times = (match: RegExpExecArray): string =>
  `${timestamp(match.slice(1, 5))} --> ${timestamp(match.slice(5, 9))}`;

function cueText(text: string): string {
  return text.replace(MARKUP, (found) => {
    if (/^[<{]\/?[ibu][>}]$/i.test(found)) return `<${found.slice(1, -1).toLowerCase()}>`;
    if (/^<\/?v/.test(found)) return found.replace('-->', '>');
    return /^<br/i.test(found) ? '\n' : (ESCAPES[found] ?? '');
  });
}

/** Blank lines and numbers are often missing or misplaced, so only a timing starts a cue. */
function cuesOfSrt(lines: string[]): Cue[] {
  const cues: Cue[] = [];
  for (const line of lines) {
    const [match, previous] = [TIMING.exec(line), cues.at(-1)?.lines];
    if (!match) {
      previous?.push(line.trim());
      continue;
    }
    // The number of the cue that starts here. One that is a cue's only text stays.
    const last = previous?.findLastIndex(Boolean) ?? 0;
    const isApart = last === (previous?.length ?? 0) - 1 || previous?.[last - 1] === '';
    if (last > 0 && isApart && /^\d+$/.test(previous?.[last] ?? '')) previous?.splice(last);
    const settings = (match[9] ?? '').split(/\s+/).filter((word) => SETTING.test(word));
    cues.push({ timing: [times(match), ...settings].join(' '), lines: [] });
  }
  return cues;
}

function written({ timing, lines }: Cue): string {
  const text = lines.join('\n');
  const place = /\{\\an[789]\}/.test(text) ? ' line:0' : '';
  const shown = cueText(text)
    .split('\n')
    .filter((line) => line.trim() !== '');
  return `${[timing + place, ...shown].join('\n')}\n`;
}

/** SRT or WebVTT, as WebVTT. */
export function toWebVtt(source: string): string {
  // Files that were joined have a byte order mark in the middle, and DOS ended them with Ctrl-Z.
  const text = source
    .replaceAll('\x1a', '')
    .replace(/[\uFEFF\0]/g, '')
    .trimStart();
  const lines = text.split(/\r{1,2}\n|[\r\n]/);
  if (/^WEBVTT(\s|$)/.test(text)) {
    // A header is often all that was added to an SRT file, and browsers drop a time with a comma.
    const mend = (line: string): string => {
      const match = TIMING.exec(line);
      return match && /\d,\d/.test(line.slice(0, 16)) ? times(match) + (match[9] ?? '') : line;
    };
    return lines.map(mend).join('\n');
  }
  const cues = cuesOfSrt(lines);
  if (cues.length > 0) return ['WEBVTT\n', ...cues.map(written)].join('\n');
  const detail =
    'The file is neither SRT nor WebVTT: it has no line such as "00:00:01,000 --> 00:00:04,000". Request it without format=vtt.';
  throw new Problem('subtitles_unreadable', detail);
}
