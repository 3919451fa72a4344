import { Injectable } from '@nestjs/common';
import { extension } from 'mime-types';
import type { ByteSource } from '../http/byte-source.js';
import { invalidRequest } from '../platform/api/fields.js';
import type { RequestBody } from '../platform/api/request-body.js';
import { Database, type Transaction } from '../platform/database/database.js';
import { randomId } from '../platform/database/keys.js';
import { Problem } from '../platform/errors/problem.js';
import { BlobStore } from '../platform/storage/blob-store.js';
import { Aliases } from './aliases/aliases.js';
import { Blobs } from './blobs/blobs.js';
import { LooseKeys } from './blobs/loose-keys.js';
import { changeTime, inLaterSecond } from './change-time.js';
import { UNKNOWN_CHARSET } from './content/charset.js';
import {
  declaredType,
  resolveContentType,
  typeByContent,
  typeByName,
  type TypeEvidence,
} from './content/content-type.js';
import { dimensionsOf } from './content/dimensions.js';
import { wholeOf } from './content/whole.js';
import { checkFileId, fileNotFound } from './file-id.js';
import type { Precondition } from './file-preconditions.js';
import { newFileRow, usableName, withEdits } from './file-rows.js';
import type { FilePatch, UploadOptions } from './file-schemas.js';
import { FileWrites } from './file-writes.js';
import { editableFields, type FileRow } from './file.entity.js';
import { FilesRepository } from './files.repository.js';

type Content = Pick<FileRow, 'blobKey' | 'size' | 'sha256' | 'contentType' | 'width' | 'height'>;

/** What is about to replace a file's bytes. */
export interface NewContent extends Pick<FileRow, 'size' | 'contentType'> {
  /** What the bytes alone show, whatever was declared. */
  typeByBytes: string | null;
}

type Bytes = Pick<TypeEvidence, 'head' | 'whole'>;

/** For a body that came in several requests. */
interface ResumedUpload {
  defaultId: string;
  /** Runs in the transaction that makes the file. */
  onCommit: (tx: Transaction, file: FileRow) => Promise<void>;
}

const UNKNOWN_TYPE = 'application/octet-stream';
const MEDIA_TYPE = /^[a-z][\w.+-]*\/[\w.+-]+(\s*;\s*[\w-]+=([\w.:+-]+|"[\w .,:+-]*"))*$/i;

@Injectable()
export class FilesService {
  constructor(
    private readonly database: Database,
    private readonly files: FilesRepository,
    private readonly writes: FileWrites,
    private readonly aliases: Aliases,
    private readonly store: BlobStore,
    private readonly blobs: Blobs,
    private readonly looseKeys: LooseKeys,
  ) {}

  /** Reads past the cache, or fails with `file_not_found`. */
  get(id: string): Promise<FileRow> {
    return requireFile(this.files, id);
  }

  async upload(
    body: RequestBody,
    options: UploadOptions,
    resumed?: ResumedUpload,
  ): Promise<FileRow> {
    const id = checkFileId(options.id ?? resumed?.defaultId ?? randomId());
    const givenName = options.name ?? (body.fileName || options.id);
    // Checked again at the commit; this spares a long upload that cannot succeed.
    await requireFreeId(this.files, id);
    const typeOf = (bytes: Bytes): Promise<string> =>
      resolveContentType({ declared: body.contentType, name: givenName ?? '', ...bytes });

    return this.receive(body, typeOf, async (tx, content) => {
      const files = this.files.in(tx);
      await requireFreeId(files, id);
      const [former] = await files.tombstonesWithAnyOf('id', [id]);
      const file = newFileRow({
        ...content,
        id,
        name: usableName(givenName ?? `file.${extension(content.contentType) || 'bin'}`),
        visibility: options.visibility ?? 'public',
        modifiedAt: former && former.sha256 !== content.sha256 ? changeTime(former) : Date.now(),
      });
      await this.writes.insert(tx, [file]);
      // The deleted file's source stays deleted, but can no longer come back under this id.
      if (former) await files.renameTombstone(id, randomId());
      await resumed?.onCommit(tx, file);
      return file;
    });
  }

  /** `vet` may throw, to keep the old bytes after all. */
  async replaceContent(
    id: string,
    body: RequestBody,
    check?: Precondition,
    vet?: (file: FileRow, content: NewContent) => void,
  ): Promise<FileRow> {
    const before = requireStored(await this.get(id));
    await check?.(before);
    let typeByBytes: string | null = null;
    const typeOf = async (bytes: Bytes): Promise<string> => {
      if (vet) typeByBytes = await typeByContent(bytes.head);
      const declared = declaredType(body.contentType);
      if (declared) return resolveContentType({ declared, name: before.name, ...bytes });
      const isSettled = before.edited?.includes('contentType') || typeByName(before.name);
      const found = isSettled ? UNKNOWN_TYPE : await resolveContentType({ name: '', ...bytes });
      if (found !== UNKNOWN_TYPE) return found;
      if (before.edited?.includes('contentType') || !before.contentType.startsWith('text/')) {
        return before.contentType;
      }
      // The new text may be UTF-8 where the old was not, or the reverse.
      const kept = before.contentType.replace(`; charset=${UNKNOWN_CHARSET}`, '');
      return resolveContentType({ declared: kept, name: '', ...bytes });
    };

    return this.receive(body, typeOf, async (tx, content) => {
      const file = requireStored(await requireFile(this.files.in(tx), id));
      await check?.(file, tx);
      if (content.sha256 === file.sha256) return this.writes.update(tx, file, content);
      vet?.(file, { ...content, typeByBytes });
      const edited = withEdits(file, ['content']);
      return this.writes.update(tx, file, { ...content, edited, modifiedAt: changeTime(file) });
    });
  }

  async update(id: string, patch: FilePatch, check?: Precondition): Promise<FileRow> {
    const { aliases, addAliases, removeAliases, ...changes } = patch;
    if (changes.contentType !== undefined && !MEDIA_TYPE.test(changes.contentType)) {
      const message = 'expected a media type such as image/png';
      throw invalidRequest([{ path: ['contentType'], message }]);
    }
    changes.contentType &&= changes.contentType.replace(/^[^;]+/, (type) =>
      type.trim().toLowerCase(),
    );
    const edits = [...editableFields, 'visibility' as const].filter(
      (field) => patch[field] !== undefined,
    );

    return this.database.write(async (tx) => {
      const file = await requireFile(this.files.in(tx), id);
      await check?.(file, tx);
      if (file.renditionOf && (changes.visibility ?? file.visibility) !== file.visibility) {
        const detail = `A rendition shares its file's visibility. Change the file ${file.renditionOf}.`;
        throw new Problem('conflict', detail);
      }
      const removedAliases =
        (aliases ?? addAliases ?? removeAliases) && (await this.aliases.change(tx, file, patch));
      return this.writes.update(tx, file, {
        ...changes,
        removedAliases,
        edited: withEdits(file, edits),
      });
    });
  }

  /** Ends every link made so far to a file and its renditions. */
  async revokeLinks(id: string): Promise<void> {
    await this.database.write(async (tx) => {
      const asked = await requireFile(this.files.in(tx), id);
      const file = asked.renditionOf
        ? await requireFile(this.files.in(tx), asked.renditionOf)
        : asked;
      await this.writes.update(tx, file, { linkSalt: randomId() });
    });
  }

  async remove(id: string, check?: Precondition): Promise<void> {
    await this.database.write(async (tx) => {
      const file = await requireFile(this.files.in(tx), id);
      await check?.(file, tx);
      await this.writes.delete(tx, [file]);
    });
  }

  /** Stores a body, then lets `register` point a row at it in the transaction that takes the blob. */
  private receive(
    body: RequestBody,
    typeOf: (bytes: Bytes) => Promise<string>,
    register: (tx: Transaction, content: Content) => Promise<FileRow>,
  ): Promise<FileRow> {
    return this.looseKeys.withKey(async (key) => {
      const measured = await this.blobs.write(key, body.chunks, {}, body.maxSize);
      const { size, sha256 } = measured.checksums;
      const open = (): Promise<ByteSource> => this.store.open(key);
      const contentType = await typeOf({ head: measured.head, whole: wholeOf(measured, open) });
      const dimensions = await dimensionsOf(contentType, measured, open);
      const written = [{ key, sha256, size }];
      const commit = (): Promise<FileRow> =>
        this.blobs.commit(written, async (tx, adopt) => {
          const blobKey = (await adopt(written)).get(sha256) ?? key;
          return register(tx, { blobKey, size, sha256, contentType, ...dimensions });
        });
      return inLaterSecond(commit);
    });
  }
}

async function requireFile(files: FilesRepository, id: string): Promise<FileRow> {
  const file = await files.byId(checkFileId(id));
  if (!file) throw fileNotFound(id);
  return file;
}

export async function requireFreeId(files: FilesRepository, id: string): Promise<void> {
  if (!(await files.exists(id))) return;
  const detail = `A file has the id "${id}" already. Choose another, or replace its bytes with PUT /api/files/${id}/content.`;
  throw new Problem('id_conflict', detail);
}

function requireStored(file: FileRow): FileRow {
  if (file.blobKey !== null) return file;
  const detail =
    'This file is served from a root, which is never written to. Change it there and ingest it with replace=true, or ingest it with mode=copy first.';
  throw new Problem('file_in_place', detail);
}
