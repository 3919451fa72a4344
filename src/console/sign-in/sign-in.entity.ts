import { Column, Entity, PrimaryColumn } from 'typeorm';

/** A console session, or a one-time link that starts one. */
@Entity('sign_ins')
export class SignInRow {
  /** Of its secret, keyed by the token: the row lets nobody in, and a new token ends it. */
  @PrimaryColumn('text') digest!: string;
  @Column('bigint') expiresAt!: number;
}
