import { Column, Entity, PrimaryColumn } from 'typeorm';

/** A running process. Pending keys whose owner has no row here are abandoned. */
@Entity('nodes')
export class NodeRow {
  @PrimaryColumn('text') id!: string;
  @Column('bigint') seenAt!: number;
  /** Digests of the settings that all nodes must agree on. */
  @Column('simple-json') settings!: Record<string, string>;
  /** `null` for a node of a version that did not record it. */
  @Column('text', { nullable: true }) role!: 'all' | 'serve' | 'worker' | null;
}
