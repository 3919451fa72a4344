import { Injectable } from '@nestjs/common';
import { whenReady } from '../http/when-ready.js';
import { Settings } from '../platform/config/settings.js';
import { Database } from '../platform/database/database.js';
import { RowCache } from '../platform/database/row-cache.js';
import { parseAddress } from './aliases/address.js';
import { AliasesRepository } from './aliases/aliases.repository.js';
import { findAlias } from './aliases/find-alias.js';
import { ALIASES_CHANGED, FILE_CHANGED } from './change-names.js';
import type { FileRow } from './file.entity.js';
import { FilesRepository } from './files.repository.js';

const MiB = 1024 * 1024;

export interface AliasMatch {
  file: FileRow;
  /** The query parameters that the alias names. They keep their old meaning. */
  parameterNames: string[];
}

interface AliasTarget {
  fileId: string;
  parameterNames: string[];
}

const rowBytes = new WeakMap<FileRow, number>();

/** Roughly what a cached row takes in memory. */
export function bytesOfRow(file: FileRow): number {
  const known = rowBytes.get(file);
  if (known !== undefined) return known;
  let bytes = 0;
  for (const value of Object.values<unknown>(file as object as Record<string, unknown>)) {
    if (typeof value === 'string') bytes += 24 + 2 * value.length;
    else bytes += value && typeof value === 'object' ? 2 * JSON.stringify(value).length : 8;
  }
  rowBytes.set(file, bytes);
  return bytes;
}

/** Finds files for serving. The rows are shared, so never change one. */
@Injectable()
export class FileLookup {
  private readonly files: RowCache<FileRow | null>;
  private readonly aliases: RowCache<AliasTarget | null>;

  constructor(
    private readonly filesRepository: FilesRepository,
    private readonly aliasesRepository: AliasesRepository,
    { changes }: Database,
    { outageGrace }: Settings,
  ) {
    this.files = new RowCache(changes, {
      kind: FILE_CHANGED,
      maxBytes: 64 * MiB,
      bytesOf: (file) => (file ? bytesOfRow(file) : 0),
      graceOf: (file) => (file?.visibility === 'public' ? outageGrace * 1000 : 0),
    });
    this.aliases = new RowCache(changes, {
      kind: ALIASES_CHANGED,
      maxBytes: 16 * MiB,
      bytesOf: () => 200,
      graceOf: (target) => (target ? outageGrace * 1000 : 0),
    });
  }

  /** `id` must be well-formed. */
  byId(id: string): FileRow | null | Promise<FileRow | null> {
    return this.files.get(id, this.load);
  }

  /** `target` is a path and query as a client sent them. */
  byAlias(
    host: string | undefined,
    target: string,
  ): AliasMatch | null | Promise<AliasMatch | null> {
    const found = this.aliases.get(`${host ?? ''}\n${target}`, async () => {
      const alias = await findAlias(this.aliasesRepository, host, target);
      if (!alias) return null;
      const parameterNames = parseAddress(alias.path).parameters.map(([name]) => name);
      return { fileId: alias.fileId, parameterNames };
    });
    return whenReady(found, (alias) => {
      if (!alias) return null;
      const { fileId, parameterNames } = alias;
      return whenReady(this.byId(fileId), (file) => file && { file, parameterNames });
    });
  }

  private readonly load = (id: string): Promise<FileRow | null> => this.filesRepository.byId(id);
}
