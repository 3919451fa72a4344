import type { ManifestEntry } from '../manifest.js';
import type { Element } from '../xml/element.js';
import { oneLine } from './description.js';
import type { DocumentContext, DocumentReader } from './dialect.js';
import { Excerpt } from './excerpt.js';
import { MetsStructure } from './mets-structure.js';
import { PremisJoin } from './premis.js';

/** One `mets` element. */
interface Item {
  depth: number;
  premis: PremisJoin;
  structure: MetsStructure | undefined;
}

/** Follows a METS document, or each one in an OAI-PMH response. */
export class MetsDocument implements DocumentReader {
  private readonly path: string[] = [];
  private item: Item | undefined;
  private items = 0;
  /** The `identifier` of an OAI-PMH record, while it is being read. */
  private field: Excerpt | undefined;
  private recordId: string | undefined;

  constructor(private readonly context: DocumentContext) {}

  get isConfirmed(): boolean {
    return this.items > 0;
  }

  open(element: Element): void {
    const { name } = element;
    const parent = this.path.at(-1);
    const depth = this.path.push(name);
    if (this.item) {
      this.item.premis.open(element);
      this.item.structure?.open(element);
    } else if (this.field) this.field.open(element);
    else if (name === 'mets') this.openItem(element, depth);
    else if (name === 'record') this.recordId = undefined;
    else if (name === 'identifier' && parent === 'header') {
      this.field = new Excerpt(element, () => false);
    }
  }

  text(text: string): void {
    this.item?.premis.text(text);
    this.item?.structure?.text(text);
    this.field?.text(text);
  }

  close(): void {
    if (this.item?.depth === this.path.length) this.finish();
    this.item?.premis.close();
    this.item?.structure?.close();
    this.path.pop();
    this.field?.close();
    if (!this.field?.isClosed) return;
    this.recordId = oneLine(this.field.root.text);
    this.field = undefined;
  }

  add(entries: ManifestEntry[], file: Element): void {
    for (const entry of entries) {
      const member = this.item?.structure?.memberFor(file);
      if (member) entry.member = member;
      if (this.item) this.item.premis.add(entry, file);
      else this.context.give(entry);
    }
  }

  finish(): void {
    this.item?.premis.finish();
    this.item?.structure?.finish();
    this.item = undefined;
  }

  private openItem(root: Element, depth: number): void {
    const { context, recordId } = this;
    const { giveStructure: give, limits } = context;
    this.items += 1;
    const identity = { number: this.items, ...(recordId !== undefined && { recordId }) };
    const structure = give && new MetsStructure(root, identity, give, limits.heldChars);
    this.item = { depth, premis: new PremisJoin(context), structure };
  }
}
