import { Column, Entity, PrimaryColumn } from 'typeorm';

/** A console session, or a one-time link that starts one. */
@Entity('sign_ins')
export class SignInRow {
  /** Of its secret, keyed by the administrator's token: the row lets nobody in. */
  @PrimaryColumn('text') digest!: string;
  @Column('bigint') expiresAt!: number;
  /** The named token that it acts as, or `null` for the administrator's. */
  @Column('text', { nullable: true }) tokenId!: string | null;
  /** What "Upload as" was at the session's last upload. */
  @Column('text', { nullable: true }) uploadAs!: 'public' | 'private' | null;
}
