import { unescape } from 'node:querystring';
import { NODE_CHARS } from '../limits.js';
import type { ManifestEntry } from '../manifest.js';
import type { Element } from '../xml/element.js';
import type { DocumentContext, DocumentReader } from './dialect.js';

/** Gives each key its literal path. `EncodingType`, which decides that, may follow the keys. */
export class S3Document implements DocumentReader {
  private isEncoded: boolean | undefined;
  /** The entries from the first key on that could be read either way. */
  private held: ManifestEntry[] = [];
  private heldChars = 0;
  private gaveUpWaiting = false;

  constructor(private readonly context: DocumentContext) {}

  add(entries: ManifestEntry[], record: Element): void {
    if (record.name === 'EncodingType') {
      this.isEncoded = record.text?.toLowerCase() === 'url';
      if (this.isEncoded && this.gaveUpWaiting) {
        this.context.warnings.add('key_encoding_late', record.line);
      }
      this.finish();
    }
    for (const entry of entries) {
      const isOpen = this.isEncoded === undefined && !this.gaveUpWaiting;
      if (isOpen && (this.held.length > 0 || /[%+]/.test(entry.source))) this.hold(entry);
      else this.give(entry);
    }
  }

  finish(): void {
    for (const entry of this.held) this.give(entry);
    this.held = [];
  }

  private hold(entry: ManifestEntry): void {
    this.held.push(entry);
    this.heldChars += NODE_CHARS + entry.source.length;
    if (this.heldChars <= this.context.limits.heldChars) return;
    this.gaveUpWaiting = true;
    this.finish();
  }

  private give(entry: ManifestEntry): void {
    entry.path = this.isEncoded ? unescape(entry.source.replaceAll('+', ' ')) : entry.source;
    if (!entry.path.endsWith('/')) this.context.give(entry);
  }
}
