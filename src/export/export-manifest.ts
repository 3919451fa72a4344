import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import type { Collection } from '../collections/collection.entity.js';
import { CollectionsRepository } from '../collections/collections.repository.js';
import { ContentsRepository } from '../collections/contents.repository.js';
import { AliasesRepository } from '../files/aliases/aliases.repository.js';
import { InstallationRepository } from '../platform/database/installation.repository.js';
import { Problem } from '../platform/errors/problem.js';
import { ExportPaths } from './export-paths.js';
import { ExportRepository } from './export.repository.js';
import {
  collectionXml,
  fileXml,
  MANIFEST_END,
  manifestStart,
  memberXml,
  partXml,
} from './manifest-xml.js';

/** SQLite blocks the thread that serves, so the walk gives way after this many rows. */
const ROWS_AT_ONCE = 200;

/** Writes the manifest of an export: every file with its path there, and then every collection. */
@Injectable()
export class ExportManifest {
  constructor(
    private readonly rows: ExportRepository,
    private readonly aliases: AliasesRepository,
    private readonly collections: CollectionsRepository,
    private readonly contents: ContentsRepository,
    private readonly installation: InstallationRepository,
  ) {}

  async *write(): AsyncGenerator<string> {
    const { id } = await this.installation.findOrCreate();
    yield manifestStart(createHash('sha256').update(id).digest('hex').slice(0, 16));
    yield* this.files();
    let collection = await this.rows.collectionAfter(0);
    for (; collection; collection = await this.rows.collectionAfter(collection.seq)) {
      yield collectionXml(collection);
      yield* this.members(collection);
      yield* this.parts(collection);
      await this.requireUnchanged(collection);
    }
    yield MANIFEST_END;
  }

  private async *files(): AsyncGenerator<string> {
    const paths = new ExportPaths();
    try {
      for (let after = 0, settled = 0; ;) {
        await nextTurn();
        const files = await this.rows.filesBetween(after, settled, ROWS_AT_ONCE);
        if (files.length === 0) {
          [after, settled] = [settled, await this.rows.settledFileSeq()];
          if (settled <= after) return;
          continue;
        }
        const found = await this.aliases.ofFiles(files.map(({ id }) => id));
        const aliases = grouped(found, ({ fileId }) => fileId);
        for (const file of files) {
          yield fileXml(file, paths.pathOf(file), aliases.get(file.id) ?? []);
          after = file.seq;
        }
      }
    } finally {
      paths.close();
    }
  }

  private async *members({ id, version }: Collection): AsyncGenerator<string> {
    for (let after = ''; ;) {
      await nextTurn();
      const members = await this.contents.filesAfter(version, after, ROWS_AT_ONCE);
      for (const member of members) {
        yield memberXml(id, member);
        after = member.pathKey;
      }
      if (members.length < ROWS_AT_ONCE) return;
    }
  }

  private async *parts({ id, version }: Collection): AsyncGenerator<string> {
    for (let after = 0; ;) {
      await nextTurn();
      const parts = await this.contents.partsAfter(version, after, ROWS_AT_ONCE);
      const numbers = parts.map(({ number }) => number);
      const files = grouped(await this.contents.filesOfParts(version, numbers), ({ part }) => part);
      for (const part of parts) {
        yield partXml(id, part, files.get(part.number) ?? []);
        after = part.position;
      }
      if (parts.length < ROWS_AT_ONCE) return;
    }
  }

  /** Parts may have been missed if it was reordered, or got a new version, between two reads. */
  private async requireUnchanged({ id, version, revision }: Collection): Promise<void> {
    const now = await this.collections.byId(id);
    if (now?.version === version && now.revision === revision) return;
    throw new Problem('conflict', `The collection ${id} changed during the export. Export again.`);
  }
}

function grouped<Row, Key>(rows: Row[], keyOf: (row: Row) => Key): Map<Key, Row[]> {
  const groups = new Map<Key, Row[]>();
  for (const row of rows) {
    const group = groups.get(keyOf(row));
    if (group) group.push(row);
    else groups.set(keyOf(row), [row]);
  }
  return groups;
}
