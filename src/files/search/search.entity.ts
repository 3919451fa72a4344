import { Column, Entity, PrimaryColumn } from 'typeorm';

/** What a search looks in. It is apart from the file's row, which serving reads and caches. */
@Entity('search_texts')
export class SearchTextRow {
  /** The file's. */
  @PrimaryColumn('bigint') seq!: number;
  @Column('text') text!: string;
}

/** Files with neighbouring `seq`. Each engine keeps an inverted index of this table by itself. */
@Entity('search_groups')
export class SearchGroupRow {
  @PrimaryColumn('bigint') number!: number;
  /** Those of its files' texts when it was last renewed, with spaces between them. */
  @Column('text') grams!: string;
}

/** A group whose texts a commit has changed. Every search reads it, until its grams are renewed. */
@Entity('stale_search_groups')
export class StaleGroupRow {
  @PrimaryColumn('bigint') number!: number;
  /** Gives each commit rows of its own, so that none waits for another. */
  @PrimaryColumn('text') commitId!: string;
}
