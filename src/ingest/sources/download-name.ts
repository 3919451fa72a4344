import { posix } from 'node:path';
import {
  extensionFor,
  isScriptName,
  tellsType,
  typeByName,
} from '../../files/content/content-type.js';
import { percentDecode } from '../../http/percent-decode.js';
import type { Download } from './downloader.js';

export const nameInPath = (url: URL): string => percentDecode(posix.basename(url.pathname));

/** The best name that the old server gives: in the address, a header, a redirect or the query. */
export function nameOfDownload(
  url: URL,
  { fileName, redirects }: Pick<Download, 'fileName' | 'redirects'>,
): string {
  const own = nameInPath(url);
  if (tellsType(own)) return own;
  return fileName ?? redirects.map(nameInPath).findLast(tellsType) ?? own;
}

/** Gives `5` or `index.php` the extension of what it turned out to be. */
export function withExtension(name: string, contentType: string, url: URL): string {
  const type = contentType.replace(/;.*/s, '');
  const extension = extensionFor(type);
  if (!extension || tellsType(name) || typeByName(name) === type) return name;
  const inQuery = [...url.searchParams.values()].map((value) => value.replace(/^.*[/\\]/s, ''));
  const asked = inQuery.find((value) => tellsType(value) && typeByName(value) === type);
  if (asked) return asked;

  const old = posix.extname(name);
  if (isScriptName(name)) return `${name.slice(0, -old.length)}.${extension}`;
  // Servers call whatever they do not know plain text, and a rare extension may be the true one.
  const staysAsItIs = type === 'text/plain' || (/^\.[a-z]\w{0,3}$/i.test(old) && !isCommon(type));
  return staysAsItIs ? name : `${name || 'file'}.${extension}`;
}

const isCommon = (type: string): boolean =>
  /^(?:audio\/mpeg|image\/(?:jpeg|png|gif|webp)|application\/pdf)$/.test(type);
