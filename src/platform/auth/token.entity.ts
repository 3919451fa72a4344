import { Column, Entity, Index, PrimaryColumn } from 'typeorm';
import type { Caller, Scope } from './scopes.js';

/** A named token. Revoking it deletes the row. */
@Entity('tokens')
export class TokenRow {
  @PrimaryColumn('text') id!: string;
  /** Order of creation. */
  @Index('tokens_seq', { unique: true }) @Column('bigint') seq!: number;
  /** SHA-256 of the secret, which is too random to need a slow hash. */
  @Index('tokens_digest', { unique: true }) @Column('text') digest!: string;
  @Column('text') name!: string;
  @Column('text') scope!: Scope;
  @Column('bigint', { nullable: true }) maxBytes!: number | null;
  @Column('text', { nullable: true }) visibility!: Caller['visibility'];
  @Column('bigint') createdAt!: number;
  @Index('tokens_expiry') @Column('bigint', { nullable: true }) expiresAt!: number | null;
}
