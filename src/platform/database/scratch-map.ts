import Sqlite, { type Statement } from 'better-sqlite3';

/** A map of any size in flat memory. It spills into a temporary file, which goes when it is closed. */
export class ScratchMap {
  private readonly database = new Sqlite('');
  private readonly select: Statement<[string], string>;
  private readonly insert: Statement<[string, string]>;

  constructor() {
    // Nothing is ever committed or rolled back.
    this.database.exec(`
      PRAGMA journal_mode = OFF;
      CREATE TABLE pairs (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
      BEGIN`);
    this.select = this.database
      .prepare<[string], string>('SELECT value FROM pairs WHERE key = ?')
      .pluck();
    this.insert = this.database.prepare('INSERT OR REPLACE INTO pairs VALUES (?, ?)');
  }

  get(key: string): string | undefined {
    return this.select.get(key);
  }

  set(key: string, value: string): void {
    this.insert.run(key, value);
  }

  close(): void {
    this.database.close();
  }
}
