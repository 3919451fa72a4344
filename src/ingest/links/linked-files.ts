import { NODE_CHARS } from '../limits.js';
import type { DocumentContext } from '../dialects/dialect.js';
import type { ManifestEntry } from '../manifest.js';
import { detached } from '../xml/element.js';
import { HashSet } from '../../platform/text/hash-set.js';

export type LinkedFile = Pick<ManifestEntry, 'source' | 'line' | 'base' | 'member' | 'private'>;

/**
 * Holds the files that a manifest points to until its end, since it may yet list them. Each is
 * then given once, or only counted if linked files are not wanted. A key names one file.
 */
export class LinkedFiles {
  private readonly known: HashSet;
  private readonly held = new Map<string, LinkedFile>();
  private heldChars = 0;

  constructor(private readonly context: DocumentContext) {
    this.known = new HashSet(context.limits.knownFiles);
  }

  addListed(key: string): void {
    this.known.add(key);
    const file = this.held.get(key);
    if (!file) return;
    this.held.delete(key);
    this.heldChars -= charsOf(file);
  }

  has(key: string): boolean {
    return this.held.has(key) || this.known.has(key);
  }

  /** A file that is still held stays private only if every mention of it is. */
  add(key: string, file: LinkedFile): void {
    const held = this.held.get(key);
    if (held?.private && !file.private) delete held.private;
    if (this.has(key)) return;
    this.held.set(detached(key), { ...file, source: detached(file.source) });
    this.heldChars += charsOf(file);
    if (this.heldChars > this.context.limits.heldChars) this.release();
  }

  release(): void {
    const { linked, warnings } = this.context;
    for (const [key, file] of this.held) {
      this.known.add(key);
      if (linked) this.context.give({ ...file, origin: 'linked' });
      else warnings.add('linked_files_left', file.line);
    }
    this.held.clear();
    this.heldChars = 0;
  }
}

const charsOf = ({ source, base = '' }: LinkedFile): number =>
  NODE_CHARS + source.length + base.length;
