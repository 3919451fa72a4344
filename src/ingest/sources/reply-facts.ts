import { isUtf8 } from 'node:buffer';
import contentDisposition from 'content-disposition';
import type { Reply } from './origin-client.js';

export interface Validators {
  etag?: string;
  lastModified?: string;
}

export interface ContentRange {
  start: number;
  total: number | null;
}

export function validatorsOf(reply: Reply): Validators {
  const [etag, lastModified] = [reply.header('etag'), reply.header('last-modified')];
  return { ...(etag && { etag }), ...(lastModified && { lastModified }) };
}

export function conditionsFor({ etag, lastModified }: Validators = {}): Record<string, string> {
  return {
    ...(etag && { 'if-none-match': etag }),
    ...(lastModified && { 'if-modified-since': lastModified }),
  };
}

/** RFC 9110 13.1.5 and 8.8.2.2: only a strong validator can vouch that two parts belong together. */
export function rangeValidator(reply: Reply): string | null {
  const { etag, lastModified } = validatorsOf(reply);
  if (etag !== undefined) return etag.startsWith('W/') ? null : etag;
  if (lastModified === undefined) return null;
  const age = httpTime(reply.header('date') ?? '') - httpTime(lastModified);
  return age >= 1000 ? lastModified : null;
}

export function contentRangeOf(reply: Reply): ContentRange | null {
  const match = /^bytes[ =](\d+)-\d+\/(\d+|\*)$/i.exec(reply.header('content-range') ?? '');
  if (!match) return null;
  return { start: Number(match[1]), total: match[2] === '*' ? null : Number(match[2]) };
}

export function retryAfterMs(reply: Reply): number | null {
  const value = reply.header('retry-after')?.trim() ?? '';
  if (/^\d+$/.test(value)) return Number(value) * 1000;
  // A date is measured against the server's own clock, which may be wrong.
  const wait = httpTime(value) - (httpTime(reply.header('date') ?? '') || Date.now());
  return Number.isNaN(wait) ? null : Math.max(wait, 0);
}

export function fileNameOf(reply: Reply): string | null {
  const header = reply.header('content-disposition');
  if (header === undefined) return null;
  let name: string | undefined;
  try {
    name = contentDisposition.parse(header).parameters.filename;
  } catch {
    // Download scripts often leave a name with spaces unquoted, or send raw UTF-8.
    name = /filename\s*=\s*"?([^";]+)/i.exec(header)?.[1];
  }
  if (name === undefined) return null;
  const bytes = Buffer.from(name, 'latin1');
  if (bytes.toString('latin1') === name && isUtf8(bytes)) name = bytes.toString();
  return name.replace(/^.*[/\\]|\p{Cc}/gsu, '').trim() || null;
}

/** The oldest of HTTP's date forms names no zone, and would be read as local time. */
function httpTime(text: string): number {
  if (!/\d\d:\d\d:\d\d/.test(text)) return NaN;
  return Date.parse(text.endsWith('GMT') ? text : `${text} GMT`);
}
