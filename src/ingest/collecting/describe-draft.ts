import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import type { Draft } from '../../collections/drafts/drafts.js';
import { normalPath } from '../../files/collection-paths.js';
import type { IngestRow } from '../ingest.entity.js';
import type { ManifestCollection } from '../structure.js';
import type { DraftProgress } from './collecting.js';
import type { IngestCollectionRow } from './structure.entity.js';

/** Every item of an archive has a manifest of such a name, so its folder says more. */
const COMMON_NAME = /^(mets|manifest|index|files|metadata)\.xml(\.gz)?$/i;
/** And so does the folder around one of these, as in a BagIt bag. */
const COMMON_FOLDER = /^(\.|data|objects|content|metadata|mets)$/i;

/** What a draft's collection will say about itself and its manifest. */
export function describeDraft(
  ingest: IngestRow,
  { declared, collectionId }: IngestCollectionRow,
  { version, knownFileIds, isFromRoot, first }: DraftProgress,
  fileCount: number,
): Draft {
  const { options, report } = ingest;
  const { root, unlisted, name = null } = options;
  const dir = normalPath(options.dir ?? '');
  const folders = report.dialect === 'folder' ? (unlisted ?? []).map(normalPath).sort() : [];
  const place = JSON.stringify([root, dir, options.baseUrl, ...folders]);
  const folderName = posix
    .join(dir, folders.length === 1 ? folders.join() : '')
    .split('/')
    .findLast((one) => !COMMON_FOLDER.test(one));
  const label = name === null || COMMON_NAME.test(name) ? (folderName ?? name) : name;
  return {
    kind: report.dialect ?? '',
    title:
      declared.title ??
      declared.recordId ??
      label?.replace(/(.)\.xml(\.gz)?$/i, '$1') ??
      'Untitled',
    description: declared.description ?? null,
    metadata: declared.metadata,
    root: isFromRoot ? root : null,
    dir: (isFromRoot && dir) || null,
    version,
    collectionId,
    knownFileIds,
    isIncomplete: report.error !== null,
    source: {
      address: addressOf(ingest, declared, place),
      ...{ place, name, fileCount, isFromRoot },
      title: declared.title ?? null,
      firstFileId: first?.fileId ?? '',
      firstPath: first?.path ?? '',
      isInPlace: options.mode === 'in-place',
      ...(options.visibility === 'private' && { isPrivate: true }),
      ingestId: ingest.id,
      startedAt: ingest.createdAt,
    },
  };
}

/** A digest, since a feed's URL may hold the secret that tells it from the public feed. */
function addressOf(
  { progress: { paging } }: IngestRow,
  { recordId }: ManifestCollection,
  place: string,
): string | null {
  // A record's identifier should be a URI. A bare number means something only in its repository.
  const record = recordId === undefined || recordId.includes(':') ? recordId : place + recordId;
  const address = record ?? paging?.route[0] ?? paging?.selfUrl;
  return address === undefined ? null : createHash('sha256').update(address).digest('hex');
}
