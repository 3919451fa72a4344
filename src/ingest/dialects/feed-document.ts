import { NODE_CHARS } from '../limits.js';
import { LinkedFiles, type LinkedFile } from '../links/linked-files.js';
import { hasScheme, MAX_URL_CHARS, webUrl } from '../links/urls.js';
import type { ManifestEntry, SiteAddresses } from '../manifest.js';
import type { FeedRole } from '../structure.js';
import { detached, trimmed, type Element } from '../xml/element.js';
import { oneLine, partKey, sortable } from './description.js';
import type { DocumentContext, DocumentReader } from './dialect.js';
import { companionsOf, holdsCompanion, isStream, roleOf } from './feed-companions.js';
import { isBlocked, isItemWithheld, sourceOf } from './feed-media.js';

/** What is inside these is a live stream, a text, or part of another feed. */
const PASSED_OVER = new Set(['liveItem', 'description', 'encoded', 'summary', 'source']);
const MAX_EPISODE_FILES = 1000;
const MAX_WAITING_CHARS = 8 * 1024 * 1024;

interface Frame {
  element: Element;
  base: string | undefined;
  isPassedOver: boolean;
  /** The text so far, if it is an address. */
  text: string | undefined;
}

/** The item that is being read. Its companions wait, since its end may yet mark it as withheld. */
interface OpenItem {
  element: Element;
  depth: number;
  /** `within` has the content or group that a file belongs to. */
  waiting: { address: string; file: LinkedFile; within: Element[] }[];
  chars: number;
}

/** Follows a feed for `xml:base`, its own addresses, and the files that go with its episodes. */
export class FeedDocument implements DocumentReader {
  private readonly files: LinkedFiles;
  private readonly frames: Frame[] = [];
  private readonly bases = new WeakMap<Element, string>();
  private readonly found: SiteAddresses = {};
  /** Those of the item that is being read, by key. */
  private readonly companions = new Map<string, FeedRole>();
  private item: OpenItem | undefined;
  private episodes = 0;

  constructor(private readonly context: DocumentContext) {
    this.files = new LinkedFiles(context);
  }

  open(element: Element): void {
    const { name } = element;
    const parent = this.frames.at(-1);
    const outer = parent ? parent.base : this.context.url;
    const base = webUrl(element.attribute('base'), outer ?? this.found.selfUrl)?.href ?? outer;
    const parentName = parent?.element.name;
    const isItem = (name === 'item' || name === 'entry') && this.frames.length <= 2;
    if (isItem) {
      this.companions.clear();
      this.item ??= { element, depth: this.frames.length, waiting: [], chars: 0 };
    }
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
      this.addCompanion(source, base, element, type);
    }
  }

  text(text: string): void {
    const frame = this.frames.at(-1);
    if (frame?.text === undefined || frame.text.length > MAX_URL_CHARS) return;
    frame.text += frame.text === '' ? text.trimStart() : text;
  }

  close(): void {
    const frame = this.frames.pop();
    if (this.item?.depth === this.frames.length) this.closeItem(this.item);
    if (frame?.text === undefined || frame.text.length > MAX_URL_CHARS) return;
    const source = trimmed(frame.text);
    if (source !== undefined && /[./]/.test(source) && !/[<>"\n]/.test(source)) {
      this.addCompanion(source, frame.base, frame.element);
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
      if (this.context.giveStructure) {
        entry.member = {
          collection: 1,
          key: partKey(keyOf(entry.source, base)),
          role: 'enclosure',
        };
      }
      this.context.give(entry);
    }
    if (this.context.giveStructure && entries.length > 0) this.giveEpisode(entries, item);
  }

  finish(): void {
    this.files.release();
  }

  addresses(): SiteAddresses {
    return this.found;
  }

  private closeItem({ element, waiting }: OpenItem): void {
    this.item = undefined;
    if (waiting.length === 0) return;
    const isWithheld = isItemWithheld(element);
    const blocked = new Set(
      [...new Set(waiting.flatMap(({ within }) => within))].filter(isBlocked),
    );
    for (const { address, file, within } of waiting) {
      if (isWithheld || within.some((one) => blocked.has(one))) file.private = true;
      this.files.add(address, file);
    }
  }

  private giveEpisode(entries: ManifestEntry[], item: Element): void {
    const roles = new Map<string, FeedRole>();
    for (const { member } of entries) roles.set(member?.key ?? '', 'enclosure');
    for (const [key, role] of this.companions) if (!roles.has(key)) roles.set(key, role);
    this.context.giveStructure?.({
      kind: 'part',
      collection: 1,
      map: 1,
      sortKey: sortable(++this.episodes),
      label: oneLine(item.childText('title', item.namespace) ?? entries[0]?.title),
      files: [...roles].map(([key, role]) => ({ key, role })),
    });
  }

  private basesBySource(item: Element): Map<string | undefined, string | undefined> {
    const media = item.children.flatMap((child) =>
      child.name === 'group' ? child.children : child,
    );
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
    element: Element,
    type?: string,
  ): void {
    const { line } = element;
    const isAbsolute = hasScheme(source);
    if (/^data:/i.test(source)) return;
    if ((isAbsolute && !/^https?:/i.test(source)) || isStream(source, type)) {
      if (this.context.linked) this.context.warnings.add('stream_left', line);
      return;
    }
    const file: LinkedFile = { source, line, ...(!isAbsolute && base !== undefined && { base }) };
    const address = keyOf(source, base);
    if (this.context.giveStructure) {
      const [key, role] = [detached(partKey(address)), roleOf(element)];
      file.member = { collection: 1, key, role };
      const hasRoom = this.companions.size < MAX_EPISODE_FILES;
      if (hasRoom && !this.companions.has(key)) this.companions.set(key, role);
    }
    this.hold(address, file);
  }

  private hold(address: string, file: LinkedFile): void {
    const { item } = this;
    if (item) item.chars += NODE_CHARS + address.length;
    if (!item || item.chars > MAX_WAITING_CHARS) {
      // One that cannot wait for its item's verdict takes the safe one.
      this.files.add(address, item ? { ...file, private: true } : file);
      return;
    }
    const within = this.frames.slice(item.depth + 1, item.depth + 3).map(({ element }) => element);
    item.waiting.push({ address, file, within });
  }
}

const pathOf = (source: string): string => source.split(/[?#]/, 1)[0] ?? source;

const keyOf = (source: string, base: string | undefined): string =>
  (webUrl(source, base)?.href ?? source).split('#', 1)[0] ?? source;
