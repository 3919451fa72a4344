import { unescape } from 'node:querystring';
import type { Element } from '../xml/element.js';
import type { Warnings } from '../xml/tallies.js';
import { isUnderRoot, type Dialect } from './dialect.js';
import { S3Document } from './s3-document.js';

const PAGE_MARKERS = ['IsTruncated', 'NextMarker', 'NextContinuationToken'];
const BLOB_PROPERTIES = ['Content-Length', 'Content-MD5', 'Content-Type', 'Last-Modified'];

/** S3 and the stores that copy it. */
export const s3Listing: Dialect = {
  name: 'bucket-listing',
  roots: ['ListBucketResult'],
  isRecord: (path) =>
    isUnderRoot(path, 'Contents') || isUnderRoot(path, 'EncodingType') || isPageMarker(path),
  heading: { title: ['Name'] },
  document: (context) => new S3Document(context),
  reads: ['.', 'Key', 'Size', 'ETag', 'LastModified'],
  candidates(record, warnings) {
    if (record.name === 'EncodingType') return [];
    if (record.name !== 'Contents') return notePageMarker(record, warnings);
    const source = record.childText('Key');
    if (source?.endsWith('/')) return [];
    return [
      {
        line: record.line,
        source,
        size: record.childText('Size'),
        md5: record.childText('ETag')?.replaceAll('"', ''),
        modified: record.childText('LastModified'),
        // The ETag of an object encrypted with KMS looks like an MD5 and is not.
        advisory: ['md5'],
      },
    ];
  },
};

export const azureListing: Dialect = {
  name: 'bucket-listing',
  roots: ['EnumerationResults'],
  isRecord: (path) => isUnderRoot(path, 'Blobs', 'Blob') || isPageMarker(path),
  heading: { title: ['@ContainerName'] },
  reads: ['.', 'Name', ...BLOB_PROPERTIES.flatMap((name) => [name, `Properties/${name}`])],
  candidates(record, warnings) {
    if (record.name !== 'Blob') return notePageMarker(record, warnings);
    const source = record.childText('Name');
    if (source?.endsWith('/')) return [];
    const [size, md5, type, modified] = BLOB_PROPERTIES.map(
      (name) => record.all('Properties')[0]?.childText(name) ?? record.childText(name),
    );
    // Azure encodes only a name that XML cannot hold, and marks it.
    const isEncoded = record.all('Name')[0]?.attribute('Encoded') === 'true';
    const path = isEncoded && source !== undefined ? unescape(source) : source;
    return [
      { line: record.line, source, path, size, md5: md5 && hexOfBase64(md5), type, modified },
    ];
  },
};

function isPageMarker(path: readonly string[]): boolean {
  return path.length === 2 && PAGE_MARKERS.includes(path[1] ?? '');
}

function notePageMarker({ name, text, line }: Element, warnings: Warnings): [] {
  const hasMore = name === 'IsTruncated' ? text?.toLowerCase() === 'true' : text !== undefined;
  if (hasMore && !warnings.has('listing_truncated')) warnings.add('listing_truncated', line);
  return [];
}

/** Anything but 16 bytes of base64 is left for the checksum's own check to judge. */
function hexOfBase64(md5: string): string {
  return /^[A-Za-z\d+/]{22}(==)?$/.test(md5) ? Buffer.from(md5, 'base64').toString('hex') : md5;
}
