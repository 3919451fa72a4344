import type { Limits } from '../limits.js';
import { hasScheme } from '../links/urls.js';
import type { ManifestEntry, ManifestError, Mapping, Matches, SiteAddresses } from '../manifest.js';
import type { StructureItem } from '../structure.js';
import type { Element } from '../xml/element.js';
import { ManifestFault, pastLimit } from '../xml/fault.js';
import { htmlFault } from '../xml/other-formats.js';
import type { ElementHandler } from '../xml/parser.js';
import type { Warnings } from '../xml/tallies.js';
import { detectDialect, isDialectRoot } from './detect.js';
import type { Dialect, DocumentReader } from './dialect.js';
import { entriesOf } from './entry.js';
import { Heading } from './heading.js';
import { mappedDialect } from './mapping.js';
import { noMatches, unmatchedFields } from './matches.js';
import { RecordCollector } from './records.js';
import { suggestMapping } from './suggest-mapping.js';
import { Survey } from './survey.js';

/** How much of an unknown format is looked at before it is refused. */
const SURVEYED_ELEMENTS = 200_000;
/** The tags of PHP's and Xdebug's warnings, which a mapping must not make look like a root. */
const JUNK_TAGS = /^(a|b|br|div|font|i|p|pre|span|table|td|th|tr)$/;

export interface EntryOptions {
  /** Overrides detection of the dialect. */
  mapping?: Mapping;
  /** Also gives the files that the manifest points to without listing them. */
  linked?: boolean;
  /** Where the manifest was fetched from, which its relative addresses are resolved against. */
  url?: string;
  /** Also gives collections and their parts, and each entry's `member`. */
  structure?: boolean;
}

/** Picks the dialect at the root element, and turns the document's records into entries. */
export class EntryReader implements ElementHandler {
  count = 0;
  readonly matches: Matches | undefined;
  private chosen: Dialect | undefined;
  private root: { name: string; line: number } | undefined;
  private collector: RecordCollector | undefined;
  private document: DocumentReader | undefined;
  private heading: Heading | undefined;
  private readonly kindsGiven = new Set<StructureItem['kind']>();
  /** Kept only until the first entry is found. */
  private survey: Survey | undefined = new Survey();
  /** The line of an open `resumptionToken`. With text in it, an OAI-PMH response has more pages. */
  private tokenLine: number | undefined;
  private ready: ManifestEntry[] = [];
  private readonly structure: StructureItem[] = [];

  constructor(
    private readonly options: EntryOptions,
    private readonly limits: Limits,
    private readonly warnings: Warnings,
  ) {
    if (!options.mapping) return;
    this.matches = noMatches(options.mapping);
    this.chosen = mappedDialect(options.mapping, this.matches);
  }

  get dialect(): Dialect | undefined {
    return this.document?.isConfirmed === false ? undefined : this.chosen;
  }

  isKnownRoot(name: string): boolean {
    const isMapped = this.dialect?.roots.includes(name) ?? false;
    return isDialectRoot(name) || (isMapped && !JUNK_TAGS.test(name));
  }

  isRecord(path: readonly string[]): boolean {
    const { dialect } = this;
    if (!dialect?.ignoresCase) return dialect?.isRecord(path) ?? false;
    // No such dialect has deep records, and a long path would be slow to copy.
    return path.length < 8 && dialect.isRecord(path.map((name) => name.toLowerCase()));
  }

  open(element: Element): void {
    if (!this.root) this.begin(element);
    if (element.name === 'resumptionToken') this.tokenLine = element.line;
    this.survey?.open(element);
    this.heading?.open(element);
    this.document?.open?.(element);
    this.collector?.open(element);
    if ((this.survey?.elements ?? 0) > SURVEYED_ELEMENTS && !this.dialect) {
      throw new ManifestFault('manifest_unrecognised', 'The format is not recognised.');
    }
  }

  text(text: string): void {
    if (this.tokenLine !== undefined && text.trim() !== '') {
      this.warnings.add('listing_truncated', this.tokenLine);
      this.tokenLine = undefined;
    }
    this.survey?.text(text);
    this.heading?.text(text);
    this.document?.text?.(text);
    this.collector?.text(text);
  }

  drop(): void {
    this.collector?.drop();
  }

  close(): void {
    this.tokenLine = undefined;
    this.survey?.close();
    this.heading?.close();
    this.document?.close?.();
    this.collector?.close();
  }

  addresses(): SiteAddresses {
    return this.document?.addresses?.() ?? {};
  }

  /** The entries found since the last call. */
  take(): ManifestEntry[] {
    const { ready } = this;
    this.ready = [];
    return ready;
  }

  get hasStructure(): boolean {
    return this.structure.length > 0;
  }

  takeStructure(): StructureItem[] {
    return this.structure.splice(0);
  }

  /** Ends the reading, and gives its error if it has one. */
  finish(fault: ManifestError | null): ManifestError | null {
    this.collector?.release();
    this.document?.finish();
    const unmatched = this.matches && this.count > 0 ? unmatchedFields(this.matches).length : 0;
    if (unmatched > 0)
      this.warnings.add('mapping_field_unmatched', this.root?.line ?? 1, unmatched);
    const isCollected = this.dialect?.namesItsCollections ?? this.kindsGiven.has('collection');
    if (this.options.structure && this.dialect && !isCollected) {
      const map = this.kindsGiven.has('part') ? 1 : null;
      const described = this.heading?.description() ?? { metadata: [] };
      this.structure.push({ kind: 'collection', number: 1, ...described, map });
    }
    if (!this.survey || !this.root) return fault;
    const advice = this.dialect?.adviceWhenEmpty;
    if (advice) return fault ?? { code: 'manifest_empty', detail: advice, line: this.root.line };
    const repeatedElements = this.survey.repeatedElements();
    const suggestedMapping = suggestMapping(this.survey.places);
    // Mending the damage would not help someone who first needs a mapping.
    const needsMapping = !this.dialect && fault?.code === 'manifest_damaged' && suggestedMapping;
    if (fault && fault.code !== 'manifest_unrecognised' && !needsMapping) return fault;

    const repeated = repeatedElements.map(({ path, count }) => `${path} (${count})`).join(', ');
    const detail = [
      this.whyNoEntries(this.root.name),
      repeated ? `Repeated elements: ${repeated}.` : 'No element repeats.',
      suggestedMapping
        ? `Try this mapping: ${JSON.stringify(suggestedMapping)}`
        : 'No value looks like a path or URL. If one is, give a mapping that names it.',
    ].join(' ');
    const code = this.dialect ? 'manifest_empty' : 'manifest_unrecognised';
    return { code, detail, line: this.root.line, repeatedElements, suggestedMapping };
  }

  private begin(root: Element): void {
    this.root = { name: root.name, line: root.line };
    const dialect = (this.chosen ??= detectDialect(root));
    if (!dialect && root.name.toLowerCase() === 'html') throw htmlFault();
    if (!dialect) return;
    const { limits, warnings } = this;
    const { linked = false, url } = this.options;
    const give = (entry: ManifestEntry): void => this.give(entry);
    const giveStructure = this.options.structure
      ? (item: StructureItem): void => {
          this.kindsGiven.add(item.kind);
          this.structure.push(item);
        }
      : undefined;
    if (giveStructure && dialect.heading) this.heading = new Heading(dialect.heading);
    this.document = dialect.document?.({ linked, url, limits, warnings, give, giveStructure });
    this.collector = new RecordCollector(dialect, this.limits, (record) => {
      this.readRecord(dialect, record);
    });
  }

  private readRecord(dialect: Dialect, record: Element): void {
    const entries = entriesOf(dialect.candidates(record, this.warnings), this.warnings);
    // A feed item's title goes into each of its entries, and so can outgrow the item.
    const titleChars = entries.reduce((sum, { title = '' }) => sum + title.length, 0);
    if (titleChars > this.limits.entryChars)
      throw pastLimit('entryChars', this.limits, record.line);
    if (this.document) this.document.add(entries, record);
    else for (const entry of entries) this.give(entry);
  }

  private give(entry: ManifestEntry): void {
    const { url } = this.options;
    const isRelative =
      url !== undefined && ![entry.source, ...(entry.otherSources ?? [])].every(hasScheme);
    if (isRelative) entry.base ??= url;
    this.ready.push(entry);
    this.count += 1;
    this.survey = undefined;
  }

  private whyNoEntries(root: string): string {
    if (this.options.mapping) {
      const { entry, fields } = this.options.mapping;
      return this.warnings.has('missing_source')
        ? `No "${entry}" element has a source at "${fields.source}".`
        : `No element matches the mapping's entry "${entry}".`;
    }
    if (root === 'sitemapindex') return 'This is an index of sitemaps. Send those that it lists.';
    return this.dialect
      ? `The root <${root}> is that of the ${this.dialect.name} dialect, but no files were found in that form.`
      : `The root <${root}> is not that of a built-in dialect.`;
  }
}
