import { readCommonLine } from './common-format.js';
import { readJsonLine } from './json-format.js';
import type { LineReading } from './logged-request.js';
import { W3cFormat } from './w3c-format.js';

/** A byte order mark can begin any line of files that were joined. */
const PADDING = /^(?:[ \t\0]|\xef\xbb\xbf)+/;
const DIRECTIVE = /^#(Fields|Version|Software|(?:Start-|End-)?Date|Remark):/i;

/** Reads a log's lines in order. Each may be in another format, since logs get joined. */
export class LogReader {
  private w3c: W3cFormat | undefined;

  /** One character is one byte. */
  read(text: string): LineReading {
    const line = withoutEndPadding(text.replace(PADDING, ''));
    if (line === '') return 'blank';
    if (line.startsWith('#')) return this.readDirective(line);
    if (line.startsWith('{')) return readJsonLine(line);
    // Caddy's console format puts the time, level and message before the JSON.
    const jsonAt = line.indexOf('\t{"request"');
    if (jsonAt >= 0) return readJsonLine(line.slice(jsonAt + 1));
    const reading = this.w3c?.read(line) ?? 'unreadable';
    return reading === 'unreadable' ? readCommonLine(line) : reading;
  }

  private readDirective(line: string): LineReading {
    const [start, name] = DIRECTIVE.exec(line) ?? [];
    if (start === undefined) return 'unreadable';
    if (name?.toLowerCase() === 'fields') this.w3c = new W3cFormat(line.slice(start.length));
    return 'blank';
  }
}

/** `trimEnd` would also take the byte A0, which ends many UTF-8 characters. */
function withoutEndPadding(line: string): string {
  let end = line.length;
  while (end > 0 && line.charCodeAt(end - 1) <= 0x20) end -= 1;
  return line.slice(0, end);
}
