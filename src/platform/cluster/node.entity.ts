import { Column, Entity, PrimaryColumn } from 'typeorm';

/** A running process. Work whose owner has no row here is free to be taken over. */
@Entity('nodes')
export class NodeRow {
  @PrimaryColumn('text') id!: string;
  @Column('bigint') seenAt!: number;
  /** Digests of the settings that all nodes must agree on. */
  @Column('simple-json') settings!: Record<string, string>;
}
