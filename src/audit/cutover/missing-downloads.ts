import type { ServerResponse } from 'node:http';
import { Injectable } from '@nestjs/common';
import { mergeSlashes, normalHost, parseAddress, splitOnce } from '../../files/aliases/address.js';
import { isSensitive } from '../../files/exposure.js';
import { FileResolver } from '../../media/file-resolver.js';
import { sendCsv, sendText, type CsvColumns } from '../../platform/api/downloads.js';
import { countOf } from '../../platform/text/amounts.js';
import type { ListedAddress } from './cutover-schemas.js';
import { CutoverRepository } from './cutover.repository.js';
import { deletedFiles, originalOf } from './deleted-files.js';
import { has, Mark } from './marks.js';
import { isAttachmentLink } from './media-rules.js';

const columns: CsvColumns<ListedAddress> = {
  path: ({ path }) => path,
  hits: ({ hits }) => hits,
  reason: ({ reason }) => reason,
  host: ({ host }) => host,
};

/** Addresses are printable ASCII, so nothing else needs escaping. */
const attribute = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('"', '&quot;');

/** Sends missing addresses as a CSV file, or as a manifest that fetches them. */
@Injectable()
export class MissingDownloads {
  constructor(
    private readonly records: CutoverRepository,
    private readonly resolver: FileResolver,
  ) {}

  send(
    response: ServerResponse,
    format: 'csv' | 'manifest',
    missing: AsyncIterable<ListedAddress>,
    name = 'missing',
  ): Promise<void> {
    return format === 'csv'
      ? sendCsv(response, `${name}.csv`, columns, missing)
      : sendText(response, 'application/xml', `${name}.xml`, this.manifest(missing));
  }

  private async *manifest(missing: AsyncIterable<ListedAddress>): AsyncGenerator<string> {
    const wasDeleted = await deletedFiles(this.records);
    let leftOut = 0;
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<manifest>\n';
    for await (const address of missing) {
      const target = targetOf(address);
      const isListed =
        mayBePublished(address) &&
        !wasDeleted(address.host, mergeSlashes(target)) &&
        !(await this.isCopyOfPrivateFile(address.host, target));
      if (isListed) yield entryFor(address.host, target);
      else leftOut += 1;
    }
    if (leftOut > 0) {
      yield `  <!-- Left out: ${countOf(leftOut, 'address', 'addresses')} that an ingest cannot or must not fetch. The CSV lists all. -->\n`;
    }
    yield '</manifest>\n';
  }

  private async isCopyOfPrivateFile(host: string, target: string): Promise<boolean> {
    const original = originalOf(target);
    if (original === target) return false;
    return (await this.resolver.resolve(host, original))?.file.visibility === 'private';
  }
}

function targetOf({ path, marks }: ListedAddress): string {
  if (!has(marks, Mark.plusIsSpace)) return path;
  return path.replace(/^[^?]*/, (stem) => stem.replaceAll('+', '%20'));
}

/** A log is a stranger's text, and an ingest from a folder reads whatever file it names. */
function mayBePublished({ path, reason, marks }: ListedAddress): boolean {
  if (reason !== 'unknown' || !has(marks, Mark.anonymous)) return false;
  const address = parseAddress(path);
  // Fetching an attachment link gives a page, not the file.
  if (isAttachmentLink(address)) return false;
  return ![address.path, ...address.parameters.map(([, value]) => value)].some(isSensitive);
}

/** The path is relative, so that it resolves against `baseUrl` and `dir` alike. */
function entryFor(loggedHost: string, target: string): string {
  const [path] = splitOnce(target, '?');
  const query = target.slice(path.length);
  // A backslash would be read as a slash, and a colon in the first part as the end of a scheme.
  const relative = path
    .replace(/(?<!:)\/{2,}/g, '/')
    .slice(1)
    .replace(/^[^/]*/, (first) => first.replaceAll(':', '%3A'))
    .replaceAll('\\', '%5C');
  const host = normalHost(loggedHost);
  const alias = `${host ? `http://${host}` : ''}${mergeSlashes(path).replaceAll('\\', '%5C')}${query}`;
  return `  <file path="${attribute(relative + query)}" alias="${attribute(alias)}" origin="linked"/>\n`;
}
