import { Injectable } from '@nestjs/common';
import { LessThan } from 'typeorm';
import { Repository } from '../database/repository.js';
import { TokenRow } from './token.entity.js';

@Injectable()
export class TokensRepository extends Repository {
  byId(id: string): Promise<TokenRow | null> {
    return this.table(TokenRow).findOneBy({ id });
  }

  byDigest(digest: string): Promise<TokenRow | null> {
    return this.table(TokenRow).findOneBy({ digest });
  }

  /** Newest first. */
  page(beforeSeq: number, limit: number): Promise<TokenRow[]> {
    const where = { seq: LessThan(beforeSeq) };
    return this.table(TokenRow).find({ where, order: { seq: 'DESC' }, take: limit });
  }

  async insert(token: Omit<TokenRow, 'seq'>): Promise<void> {
    await this.table(TokenRow).insert({ ...token, seq: await this.newSeqOf(TokenRow) });
  }

  /** Gives whether it was there. */
  async delete(id: string): Promise<boolean> {
    return Boolean((await this.table(TokenRow).delete({ id })).affected);
  }

  async deleteExpiredBefore(time: number): Promise<void> {
    await this.table(TokenRow).delete({ expiresAt: LessThan(time) });
  }
}
