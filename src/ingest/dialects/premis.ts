import { PackedMap } from '../fixity/packed-map.js';
import { NODE_CHARS } from '../limits.js';
import type { ManifestEntry } from '../manifest.js';
import type { Element } from '../xml/element.js';
import type { ElementHandler } from '../xml/parser.js';
import type { DocumentContext } from './dialect.js';
import { addDeclared, hasChecksum, warn } from './entry.js';
import { Excerpt } from './excerpt.js';

const READ = new Set([
  ...['objectIdentifier', 'objectIdentifierValue', 'objectCategory', 'objectCharacteristics'],
  ...['compositionLevel', 'size', 'fixity', 'messageDigestAlgorithm', 'messageDigest'],
]);
/** `sourceMD` describes what a file was made from. */
const SECTIONS = new Set(['amdSec', 'techMD', 'digiprovMD', 'mdSec', 'mdGrp', 'md']);
const WRAPPERS = new Set(['mdWrap', 'xmlData', 'premis']);
const MAX_VALUE_CHARS = 200;
const MAX_DIGESTS = 10;
/** Stands for a section that describes several files. */
const SEVERAL = '*';

interface Section {
  depth: number;
  id: string | undefined;
  /** The first object in it, which needs keys of its own once a second one follows. */
  first?: PremisObject;
}

interface PremisObject {
  /** The size, then each algorithm and digest, with tabs between. */
  facts: string;
  identifiers: string[];
}

/** Follows the content of one `mets` element, and gives its entries their PREMIS sizes and digests. */
export class PremisJoin implements ElementHandler {
  /** Facts by the ID of a section, or by a space and an object's identifier. */
  private facts: PackedMap | undefined;
  private readonly sections: Section[] = [];
  private depth = 0;
  /** The depth of an open element that holds nothing of interest. */
  private skippedAt: number | undefined;
  private object: Excerpt | undefined;
  private hasSections = false;
  private hasUnreadSection = false;
  /** Entries that name sections before any has come, against the schema's order. */
  private held: [ManifestEntry, string[], string | undefined][] = [];
  private heldChars = 0;
  /** An entry that names a section was given without a digest, which may yet come too late. */
  private hasGivenUnchecked = false;

  constructor(private readonly context: DocumentContext) {}

  open(element: Element): void {
    const { name } = element;
    const depth = ++this.depth;
    if (this.object) this.object.open(element);
    if (this.object || this.skippedAt !== undefined) return;
    const isInSection = this.sections.length > 0;
    if (SECTIONS.has(name) && describesFiles(element)) {
      this.hasSections = true;
      this.sections.push({ depth, id: element.attribute('ID') });
    } else if (isInSection && (name === 'object' || name === 'objectCharacteristics')) {
      this.object = new Excerpt(element, (child) => READ.has(child));
    } else if (!isInSection || !WRAPPERS.has(name)) {
      const type = name === 'mdRef' ? element.attribute('MDTYPE') : undefined;
      this.hasUnreadSection ||= /^PREMIS(:OBJECT)?$/i.test(type ?? '');
      this.skippedAt = depth;
    }
  }

  text(text: string): void {
    this.object?.text(text);
  }

  close(): void {
    if (this.skippedAt === this.depth) this.skippedAt = undefined;
    if (this.sections.at(-1)?.depth === this.depth) this.sections.pop();
    this.depth -= 1;
    this.object?.close();
    if (!this.object?.isClosed) return;
    const object = objectOf(this.object.root);
    if (object) this.keep(object, this.object.root.line);
    this.object = undefined;
  }

  add(entry: ManifestEntry, file: Element): void {
    const named = file.attribute('ADMID') ?? file.attribute('MDID');
    const ids = named?.split(/\s+/) ?? [];
    const id = file.attribute('ID');
    if (this.held.length === 0 && (this.hasSections || ids.length === 0 || this.isTooLate)) {
      this.give(entry, ids, id);
      return;
    }
    this.held.push([entry, ids, id]);
    this.heldChars += NODE_CHARS + JSON.stringify(this.held.at(-1)).length;
    if (this.isTooLate) this.finish();
  }

  finish(): void {
    for (const held of this.held.splice(0)) this.give(...held);
  }

  private get isTooLate(): boolean {
    return this.heldChars > this.context.limits.heldChars;
  }

  private keep(object: PremisObject, line: number): void {
    const facts = (this.facts ??= new PackedMap(this.context.limits.checksumBytes));
    if (this.hasGivenUnchecked) this.context.warnings.add('checksum_not_checked', line);
    const identifiersOf = (one: PremisObject): string[] => one.identifiers.map((id) => ` ${id}`);
    const own: string[] = [];
    let isShared = false;
    for (const section of this.sections) {
      const { id, first } = section;
      section.first ??= object;
      if (id === undefined) continue;
      if (!first) own.push(id);
      else if (first.facts !== object.facts) {
        isShared = true;
        if (facts.get(id) === SEVERAL) continue;
        facts.set([id], SEVERAL);
        facts.set(identifiersOf(first), first.facts);
      }
    }
    if (isShared) own.push(...identifiersOf(object));
    if (own.length > 0) facts.set(own, object.facts);
  }

  private give(entry: ManifestEntry, ids: string[], fileId: string | undefined): void {
    const { facts, context } = this;
    const named = new Set(ids.flatMap((id) => facts?.get(id) ?? []));
    const isAmbiguous = named.delete(SEVERAL) && named.size === 0;
    const identified = isAmbiguous
      ? (facts?.get(` ${fileId ?? ''}`) ?? facts?.get(` ${entry.source}`))
      : undefined;
    for (const found of identified === undefined ? named : [identified]) {
      const [size, ...digests] = found.split('\t');
      const pairs = digests.flatMap((algorithm, at): [string, string | undefined][] =>
        at % 2 === 0 ? [[algorithm, digests[at + 1]]] : [],
      );
      addDeclared(entry, size || undefined, pairs, context.warnings);
    }
    if (!hasChecksum(entry) && named.size === 0 && identified === undefined) {
      const reason = this.whyUnchecked(ids, isAmbiguous);
      if (reason) warn(entry, 'checksum_not_checked', reason, context.warnings);
      else if (ids.length > 0) this.hasGivenUnchecked = true;
    }
    context.give(entry);
  }

  private whyUnchecked(ids: string[], isAmbiguous: boolean): string | undefined {
    if (isAmbiguous) {
      return 'Its PREMIS section describes several files, so no digest was checked. Name its own techMD in ADMID.';
    }
    if (this.facts?.isFull && ids.length > 0) {
      return 'The manifest has more PREMIS digests than can be held, so none was checked for this file. Split the manifest.';
    }
    return this.hasUnreadSection
      ? 'The manifest keeps its PREMIS in another file, which is not read, so no digest was checked.'
      : undefined;
  }
}

function describesFiles(section: Element): boolean {
  const isOutdated = /superseded|deleted/i.test(section.attribute('STATUS') ?? '');
  return !isOutdated && !/^source/i.test(section.attribute('USE') ?? '');
}

function objectOf(object: Element): PremisObject | undefined {
  const category = object.attribute('type') ?? object.childText('objectCategory') ?? '';
  if (/representation|bitstream|intellectual/i.test(category)) return undefined;
  const levels = object.name === 'object' ? object.all('objectCharacteristics') : [object];
  // A file that is compressed or encrypted is described layer by layer. The last is what is stored.
  const levelOf = (layer: Element): number => Number(layer.childText('compositionLevel')) || 0;
  const [stored] = levels.sort((a, b) => levelOf(b) - levelOf(a));
  if (!stored) return undefined;
  const digests = stored.all('fixity').flatMap((fixity) => {
    const digest = fixity.childText('messageDigest');
    return digest === undefined ? [] : [fixity.childText('messageDigestAlgorithm') ?? '', digest];
  });
  const facts = [stored.childText('size') ?? '', ...digests.slice(0, 2 * MAX_DIGESTS)]
    .map((value) => value.slice(0, MAX_VALUE_CHARS).replaceAll('\t', ' '))
    .join('\t');
  const identifiers = object
    .all('objectIdentifier', 'objectIdentifierValue')
    .flatMap(({ text }) => text ?? []);
  return facts === '' ? undefined : { facts, identifiers };
}
