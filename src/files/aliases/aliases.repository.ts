import { Injectable } from '@nestjs/common';
import { MoreThan } from 'typeorm';
import { findPrepared, insertMany } from '../../platform/database/prepared.js';
import { Repository } from '../../platform/database/repository.js';
import { bytesOf, rowSizes, type RowSize } from '../../platform/database/row-sizes.js';
import { ALIASES_CHANGED } from '../change-names.js';
import { FileRow } from '../file.entity.js';
import { AliasRow } from './alias.entity.js';

export type AliasWithFile = Record<'host' | 'path' | 'fileId' | 'name' | 'folded', string> & {
  seq: number;
  /** The file's. */
  root: string | null;
  filePath: string | null;
};

@Injectable()
export class AliasesRepository extends Repository {
  withAddress(address: string): Promise<AliasRow[]> {
    return findPrepared(this.manager, AliasRow, 'address', address);
  }

  async withAnyAddress(addresses: string[]): Promise<AliasRow[]> {
    await this.lock('alias', addresses);
    return this.findLocked(
      'file',
      ({ fileId }) => fileId,
      () => this.table(AliasRow).findBy({ address: this.anyOf(addresses) }),
    );
  }

  /** Those of `addresses` that an alias has. */
  async knownAddresses(addresses: string[]): Promise<string[]> {
    const where = { address: this.anyOf(addresses) };
    const rows = await this.table(AliasRow).find({ select: { address: true }, where });
    return rows.map(({ address }) => address);
  }

  /** Oldest first. */
  async ofFiles(fileIds: string[]): Promise<AliasRow[]> {
    const rows = await this.table(AliasRow).findBy({ fileId: this.anyOf(fileIds) });
    return rows.sort((a, b) => a.seq - b.seq);
  }

  /** The most parameters that an alias at a path names, or `null` if none there has a query. */
  mostParameters(pathKey: string): Promise<number | null> {
    return this.table(AliasRow).maximum('parameters', { pathKey });
  }

  /** Aliases with a query at one path, ordered by how many parameters they name. */
  withQueryAt(pathKey: string, parameters: 'ASC' | 'DESC', limit: number): Promise<AliasRow[]> {
    return this.table(AliasRow).find({ where: { pathKey }, order: { parameters }, take: limit });
  }

  /** The first addresses that sort after `start`. */
  async addressesAfter(start: string, limit: number): Promise<string[]> {
    const rows = await this.table(AliasRow).find({
      select: { address: true },
      where: { address: MoreThan(start) },
      order: { address: 'ASC' },
      take: limit,
    });
    return rows.map(({ address }) => address);
  }

  /** Oldest first. `folded` is the address in lower case. */
  page(afterSeq: number, limit: number): Promise<AliasWithFile[]> {
    return this.table(AliasRow)
      .createQueryBuilder('alias')
      .innerJoin(FileRow, 'file', 'file.id = alias.fileId')
      .select('alias.seq', 'seq')
      .addSelect('alias.host', 'host')
      .addSelect('alias.path', 'path')
      .addSelect('alias.fileId', 'fileId')
      .addSelect('file.name', 'name')
      .addSelect('file.root', 'root')
      .addSelect('file.path', 'filePath')
      .addSelect('LOWER(alias.address)', 'folded')
      .where({ seq: MoreThan(afterSeq) })
      .orderBy('alias.seq')
      .limit(limit)
      .getRawMany();
  }

  /** The sizes of what `page` gives. */
  sizes(afterSeq: number, limit: number): Promise<RowSize[]> {
    const query = this.table(AliasRow)
      .createQueryBuilder('alias')
      .where({ seq: MoreThan(afterSeq) })
      .orderBy('alias.seq')
      .limit(limit);
    return rowSizes(query, 'alias.seq', bytesOf('alias.path', 'alias.address'));
  }

  /** The addresses, in lower case, that several aliases have apart from host or letter case. */
  async sharedAddresses(): Promise<string[]> {
    const rows = await this.table(AliasRow)
      .createQueryBuilder('alias')
      .select('LOWER(alias.address)', 'folded')
      .groupBy('LOWER(alias.address)')
      .having('COUNT(*) > 1')
      .getRawMany<{ folded: string }>();
    return rows.map(({ folded }) => folded);
  }

  count(): Promise<number> {
    return this.table(AliasRow).count();
  }

  /** Those of `seqs` that no alias has. */
  async freeSeqs(seqs: number[]): Promise<number[]> {
    if (seqs.length === 0) return [];
    const where = { seq: this.anyOf(seqs) };
    const rows = await this.table(AliasRow).find({ select: { seq: true }, where });
    const taken = new Set(rows.map(({ seq }) => seq));
    return seqs.filter((seq) => !taken.has(seq));
  }

  /** The last `seq`, once every alias below it that is being added has been committed. */
  settledSeq(): Promise<number> {
    return this.settledSeqOf(AliasRow);
  }

  /** Those whose `seq` is 0 go to the end of the order. */
  async insert(rows: AliasRow[]): Promise<void> {
    if (rows.length === 0) return;
    const unplaced = rows.filter(({ seq }) => seq === 0);
    const floor = rows.reduce((highest, { seq }) => Math.max(highest, seq), 0);
    // Always one at least, which takes the sequence past the numbers that rows bring.
    const seqs = await this.newSeqsOf(AliasRow, Math.max(1, unplaced.length), floor);
    unplaced.forEach((row, index) => (row.seq = seqs[index] ?? 0));
    this.changed([ALIASES_CHANGED]);
    await insertMany(this.manager, AliasRow, rows);
  }

  /** Writes known ones whole. */
  save(rows: AliasRow[]): Promise<void> {
    if (rows.length > 0) this.changed([ALIASES_CHANGED]);
    return insertMany(this.manager, AliasRow, rows, { overwrite: true });
  }

  async deleteOfFile(fileId: string): Promise<void> {
    this.changed([ALIASES_CHANGED]);
    await this.table(AliasRow).delete({ fileId });
  }
}
