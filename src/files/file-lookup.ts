import { Injectable } from '@nestjs/common';
import { TtlCache } from '../platform/database/ttl-cache.js';
import { parseAddress } from './aliases/address.js';
import { AliasesRepository } from './aliases/aliases.repository.js';
import { findAlias } from './aliases/find-alias.js';
import type { FileRow } from './file.entity.js';
import { FilesRepository } from './files.repository.js';

export interface AliasMatch {
  file: FileRow;
  /** The query parameters that the alias names. They keep their old meaning. */
  parameterNames: string[];
}

/** Finds files for serving. The rows are shared, so never change one. */
@Injectable()
export class FileLookup {
  private readonly files = new TtlCache<FileRow | null>();
  private readonly aliases = new TtlCache<AliasMatch | null>();

  constructor(
    private readonly filesRepository: FilesRepository,
    private readonly aliasesRepository: AliasesRepository,
  ) {}

  /** `id` must be well-formed. */
  byId(id: string): FileRow | null | Promise<FileRow | null> {
    return this.files.get(id, this.load);
  }

  /** `target` is a path and query as a client sent them. */
  byAlias(
    host: string | undefined,
    target: string,
  ): AliasMatch | null | Promise<AliasMatch | null> {
    return this.aliases.get(`${host ?? ''}\n${target}`, async () => {
      const alias = await findAlias(this.aliasesRepository, host, target);
      const file = alias && (await this.byId(alias.fileId));
      if (!alias || !file) return null;
      return { file, parameterNames: parseAddress(alias.path).parameters.map(([name]) => name) };
    });
  }

  /** Wrap every write to files or aliases in this, so that it shows on this node at once. */
  async invalidateAfter<Result>(write: Promise<Result>): Promise<Result> {
    try {
      return await write;
    } finally {
      this.invalidate();
    }
  }

  invalidate(): void {
    this.files.clear();
    this.aliases.clear();
  }

  private readonly load = (id: string): Promise<FileRow | null> => this.filesRepository.byId(id);
}
