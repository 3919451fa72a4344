import { LinkedFiles } from '../links/linked-files.js';
import { hasScheme, MAX_URL_CHARS, webUrl } from '../links/urls.js';
import type { ManifestEntry, SiteAddresses } from '../manifest.js';
import { trimmed, type Element } from '../xml/element.js';
import type { DocumentContext, DocumentReader } from './dialect.js';
import { companionsOf, holdsCompanion, isStream } from './feed-companions.js';

/** What is inside these is a live stream, a text, or part of another feed. */
const PASSED_OVER = new Set(['liveItem', 'description', 'encoded', 'summary', 'source']);

interface Frame {
  element: Element;
  base: string | undefined;
  isPassedOver: boolean;
  /** The text so far, if it is an address. */
  text: string | undefined;
}

/** Follows a feed for `xml:base`, its own addresses, and the files that go with its episodes. */
export class FeedDocument implements DocumentReader {
  private readonly files: LinkedFiles;
  private readonly frames: Frame[] = [];
  private readonly bases = new WeakMap<Element, string>();
  private readonly found: SiteAddresses = {};

  constructor(private readonly context: DocumentContext) {
    this.files = new LinkedFiles(context);
  }

  open(element: Element): void {
    const { name } = element;
    const parent = this.frames.at(-1);
    const outer = parent ? parent.base : this.context.url;
    const base = webUrl(element.attribute('base'), outer ?? this.found.selfUrl)?.href ?? outer;
    const parentName = parent?.element.name;
    const isRead = !parent?.isPassedOver;
    const text = isRead && holdsCompanion(name, parentName) ? '' : undefined;
    this.frames.push({ element, base, isPassedOver: !isRead || PASSED_OVER.has(name), text });
    if (!isRead || element.attributes.size === 0) return;

    if (base !== undefined) this.bases.set(element, base);
    if (name === 'link' && (parentName === 'channel' || this.frames.length === 2)) {
      this.readFeedLink(element, base);
    }
    const typed = name === 'source' ? parent?.element : element;
    const type = element.attribute('contentType') ?? typed?.attribute('type');
    for (const source of companionsOf(element, parentName)) {
      this.addCompanion(source, base, element.line, type);
    }
  }

  text(text: string): void {
    const frame = this.frames.at(-1);
    if (frame?.text === undefined || frame.text.length > MAX_URL_CHARS) return;
    frame.text += frame.text === '' ? text.trimStart() : text;
  }

  close(): void {
    const frame = this.frames.pop();
    if (frame?.text === undefined || frame.text.length > MAX_URL_CHARS) return;
    const source = trimmed(frame.text);
    if (source !== undefined && /[./]/.test(source) && !/[<>"\n]/.test(source)) {
      this.addCompanion(source, frame.base, frame.element.line);
    }
  }

  add(entries: ManifestEntry[], item: Element): void {
    const guid = item.childText('guid') ?? item.childText('id', item.namespace);
    const bases = this.basesBySource(item);
    const paths = new Map<string, number>();
    for (const { source } of entries)
      paths.set(pathOf(source), (paths.get(pathOf(source)) ?? 0) + 1);
    for (const entry of entries) {
      const base = hasScheme(entry.source) ? undefined : bases.get(entry.source);
      if (base !== undefined) entry.base = base;
      if (guid !== undefined && paths.get(pathOf(entry.source)) === 1) entry.guid = guid;
      this.files.addListed(keyOf(entry.source, base));
      this.context.give(entry);
    }
  }

  finish(): void {
    this.files.release();
  }

  addresses(): SiteAddresses {
    return this.found;
  }

  private basesBySource(item: Element): Map<string | undefined, string | undefined> {
    const media = item.children.flatMap((child) =>
      child.name === 'group' ? child.children : child,
    );
    const sourceOf = (element: Element): string | undefined =>
      element.attribute('url') ?? element.attribute('href');
    return new Map(media.reverse().map((element) => [sourceOf(element), this.bases.get(element)]));
  }

  private readFeedLink(link: Element, base: string | undefined): void {
    const { found, context } = this;
    const relation = link.attribute('rel')?.toLowerCase();
    const href = link.attribute('href');
    if (href === undefined || (relation !== 'self' && relation !== 'next')) return;
    const url = webUrl(href, base ?? found.selfUrl)?.href;
    if (url !== undefined) found[`${relation}Url`] ??= url;
    // A page that cannot be located cannot be followed either.
    const isLeft = relation === 'next' && (!context.linked || url === undefined);
    if (isLeft && !context.warnings.has('feed_has_more_pages')) {
      context.warnings.add('feed_has_more_pages', link.line);
    }
  }

  private addCompanion(
    source: string,
    base: string | undefined,
    line: number,
    type?: string,
  ): void {
    const isAbsolute = hasScheme(source);
    if (/^data:/i.test(source)) return;
    if ((isAbsolute && !/^https?:/i.test(source)) || isStream(source, type)) {
      if (this.context.linked) this.context.warnings.add('stream_left', line);
      return;
    }
    const file = { source, line, ...(!isAbsolute && base !== undefined && { base }) };
    this.files.add(keyOf(source, base), file);
  }
}

const pathOf = (source: string): string => source.split(/[?#]/, 1)[0] ?? source;

const keyOf = (source: string, base: string | undefined): string =>
  (webUrl(source, base)?.href ?? source).split('#', 1)[0] ?? source;
