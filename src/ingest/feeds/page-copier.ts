import { companionsOf, holdsCompanion } from '../dialects/feed-companions.js';
import { feed } from '../dialects/feed.js';
import { HashSet } from '../../platform/text/hash-set.js';
import { MAX_URL_CHARS, webUrl } from '../links/urls.js';
import { localName, trimmed, type Element } from '../xml/element.js';
import { damage } from '../xml/fault.js';
import { guidSlot, oldAddress, tagSlot, textSlot, type FileLink, type Slot } from './file-slots.js';
import { elementOf, type MarkupHandler, type StartTag } from './markup-reader.js';
import { declareMissing, enterScope, type Scope } from './namespaces.js';
import { escapeText, startTagXml } from './xml-text.js';

/** An item is held until its end shows whether it is a repeat. A longer one is always copied. */
const MAX_HELD_CHARS = 1024 * 1024;
const MAX_REMEMBERED_ITEMS = 2_000_000;
const PAGING = /^(next|prev|previous|first|last)$/i;
/** As in `FeedDocument`: a live stream, a text, or part of another feed. */
const PASSED_OVER = new Set(['liveItem', 'description', 'encoded', 'summary', 'source']);

/** Stands where the items of the later pages belong. */
export const LATER_PAGES = Symbol('later pages');
export type Piece = string | Slot | typeof LATER_PAGES;

/** What the pages of one feed share while they are joined. */
export class Joining {
  root: string | undefined;
  /** The first page's element that takes the items of all pages. */
  parent: Frame | undefined;
  readonly items = new HashSet(MAX_REMEMBERED_ITEMS);
  /** What tells this feed from others, if it has no address. */
  readonly marks = new Map<string, string>();
  /** How many drafts and blocked items were left out. */
  withheld = 0;
}

interface Content {
  text: string;
  xml: string;
}

interface Frame {
  tag: StartTag;
  read: Scope | undefined;
  written: Scope | undefined;
  base: string | undefined;
  hasXmlBase: boolean;
  language: string | undefined;
  isCopied: boolean;
  isPassedOver: boolean;
  /** The content so far, if it is an address or names the item or the feed. */
  content?: Content;
  /** For an alternate enclosure, where its file is. */
  firstSource?: FileLink;
}

interface Item {
  frame: Frame;
  guid?: string;
  enclosure?: FileLink;
  /** Where its pieces start, while all of them are held. */
  start: number | undefined;
}

/** Copies the first page of a feed without its paging links, or the items of a later one. */
export class PageCopier implements MarkupHandler {
  private readonly pieces: Piece[] = [];
  private readonly frames: Frame[] = [];
  private readonly path: string[] = [];
  private item: Item | undefined;
  private itemNumber = 0;
  private heldChars = 0;
  private selfUrl: string | undefined;

  constructor(
    private readonly joining: Joining,
    private readonly page: { number: number; url: string | null },
    /** The numbers of the items to leave out. */
    private readonly withheld: ReadonlySet<number>,
  ) {}

  /** The pieces that are settled. */
  take(): Piece[] {
    const { item, pieces } = this;
    if (item && this.heldChars > MAX_HELD_CHARS) item.start = undefined;
    const taken = pieces.splice(0, item?.start ?? pieces.length);
    if (item?.start !== undefined) item.start = 0;
    return taken;
  }

  open(tag: StartTag): void {
    const parent = this.frames.at(-1);
    const name = localName(tag.name);
    this.path.push(name);
    if (parent?.content) this.stopHolding(parent);
    if (!parent && (this.joining.root ??= name) !== name) {
      throw damage(`Page ${this.page.number} is in another format than the first.`);
    }
    const element = elementOf(tag);
    const frame = this.enter(tag, element, parent);
    if (feed.isRecord(this.path)) this.openItem(frame);
    if (name === 'link' && this.isOfFeed()) this.readFeedLink(element, frame);
    if (!frame.isCopied) return;

    const outer = parent?.isCopied ? parent : this.joining.parent;
    frame.written = declareMissing(tag, frame.read, outer?.written);
    const links = parent?.isPassedOver ? [] : this.linksIn(element, frame);
    if (parent && name === 'source') parent.firstSource ??= links[0];
    // Its source comes later, and is known by the end of the item.
    if (name === 'alternateEnclosure') this.add(tagSlot(tag, [], () => frame.firstSource));
    else this.add(links.length > 0 ? tagSlot(tag, links) : startTagXml(tag));
    const isAddress = !parent?.isPassedOver && holdsCompanion(name, this.path.at(-2));
    if (isAddress || this.isGuid() || this.isMark()) frame.content = { text: '', xml: '' };
  }

  text(text: string, isCdata: boolean): void {
    this.addContent(text, isCdata ? text : escapeText(text));
  }

  delimiter(xml: string): void {
    this.addContent('', xml);
  }

  close(): void {
    const { frames, joining, item } = this;
    const frame = frames.at(-1);
    if (!frame) return;
    if (frame.content) this.add(this.readContent(frame, frame.content));
    if (item?.frame === frame && item.guid === undefined && item.enclosure) {
      this.add(guidSlot(item.enclosure, frame.tag.name));
    }
    const isChannel = frames.length === 2 && this.path[1] === 'channel' && !frame.tag.isEmpty;
    if (!joining.parent && (isChannel || frames.length === 1)) {
      joining.parent = frame;
      this.pieces.push(LATER_PAGES);
    }
    if (frame.isCopied && !frame.tag.isEmpty) this.add(`</${frame.tag.name}>`);
    if (item?.frame === frame) this.closeItem(item);
    frames.pop();
    this.path.pop();
  }

  private enter(tag: StartTag, element: Element, parent: Frame | undefined): Frame {
    const outer = parent ? parent.base : (this.page.url ?? undefined);
    const frame: Frame = {
      tag,
      read: enterScope(tag, parent?.read),
      written: undefined,
      base: webUrl(element.attribute('base'), outer ?? this.selfUrl)?.href ?? outer,
      hasXmlBase: tag.attributes.has('xml:base') || (parent?.hasXmlBase ?? false),
      language: tag.attributes.get('xml:lang') ?? parent?.language,
      isCopied: parent?.isCopied ?? this.page.number === 1,
      isPassedOver: (parent?.isPassedOver ?? false) || PASSED_OVER.has(element.name),
    };
    this.frames.push(frame);
    return frame;
  }

  private openItem(frame: Frame): void {
    if (this.withheld.has(++this.itemNumber)) {
      frame.isCopied = false;
      this.joining.withheld += 1;
      return;
    }
    this.item = { frame, start: this.pieces.length };
    this.heldChars = 0;
    const { parent } = this.joining;
    if (this.page.number === 1 || !parent) return;
    // It leaves the elements that it inherited these from.
    const { tag, base, language } = frame;
    frame.isCopied = true;
    if ((frame.hasXmlBase || parent.hasXmlBase) && base !== undefined) {
      const isInherited = base === parent.base && !tag.attributes.has('xml:base');
      if (!isInherited) tag.attributes.set('xml:base', oldAddress({ source: '', base }));
    }
    if (language !== parent.language) tag.attributes.set('xml:lang', language ?? '');
  }

  /** Pages overlap when an episode is posted while they are read, or when they form a loop. */
  private closeItem({ guid = '', enclosure, start }: Item): void {
    const { items } = this.joining;
    this.item = undefined;
    const key = `${guid} ${enclosure ? oldAddress(enclosure) : ''}`;
    const onThisPage = `${this.page.number} ${key}`;
    if (key !== ' ' && start !== undefined && items.has(key) && !items.has(onThisPage)) {
      this.pieces.length = start;
      return;
    }
    items.add(key);
    items.add(onThisPage);
    if (this.page.number > 1) this.add('\n');
  }

  private readFeedLink(link: Element, frame: Frame): void {
    const relation = link.attribute('rel') ?? '';
    if (PAGING.test(relation)) frame.isCopied = false;
    if (/^self$/i.test(relation)) this.selfUrl ??= webUrl(link.attribute('href'), frame.base)?.href;
  }

  private linksIn(element: Element, { tag, base }: Frame): FileLink[] {
    const source = element.attribute('url') ?? element.attribute('href');
    if (this.item && source !== undefined && this.isMedia(element)) {
      const link = { source, base, isMedia: true };
      const isEnclosure = element.name !== 'content';
      if (isEnclosure) this.item.enclosure ??= link;
      // The feed's mark should not change with each new episode.
      const kind = `${webUrl(source, base)?.host ?? ''} ${element.attribute('type') ?? ''}`;
      if (!this.joining.marks.has('media')) this.joining.marks.set('media', kind);
      return [link];
    }
    const companions = companionsOf(element, this.path.at(-2));
    const href = element.name === 'link' ? tag.attributes.get('href') : undefined;
    if (companions.length === 0 && href !== undefined && this.page.number > 1) {
      tag.attributes.set('href', oldAddress({ source: href, base }));
    }
    return companions.map((address) => ({ source: address, base, isMedia: false }));
  }

  private isMedia(element: Element): boolean {
    const depth = this.path.at(-2) === 'group' ? 3 : 2;
    if (this.frames.at(-depth) !== this.item?.frame) return false;
    if (element.name === 'link') return element.attribute('rel') === 'enclosure';
    return element.name === 'enclosure' || element.name === 'content';
  }

  private isOfFeed(): boolean {
    return this.path.length === 2 || (this.path.length === 3 && this.path[1] === 'channel');
  }

  /** Not `podcast:guid` or `yt:id`, which apps do not go by. */
  private isGuid(): boolean {
    const [item, frame] = [this.frames.at(-2), this.frames.at(-1)];
    if (!item || item !== this.item?.frame) return false;
    return frame?.tag.name === item.tag.name.replace(/item$/, 'guid').replace(/entry$/, 'id');
  }

  private isMark(): boolean {
    return !this.item && this.isOfFeed() && /^(title|link|id|guid)$/.test(this.path.at(-1) ?? '');
  }

  private addContent(text: string, xml: string): void {
    const frame = this.frames.at(-1);
    if (!frame?.isCopied) return;
    if (!frame.content) {
      this.add(xml);
      return;
    }
    frame.content.text += text;
    frame.content.xml += xml;
    if (frame.content.xml.length > 2 * MAX_URL_CHARS) this.stopHolding(frame);
  }

  /** What was held is no address, so it is copied as it is. */
  private stopHolding(frame: Frame): void {
    const { text = '', xml = '' } = frame.content ?? {};
    if (this.item && this.frames.at(-1) === frame && this.isGuid()) this.item.guid ??= text;
    frame.content = undefined;
    this.add(xml);
  }

  private readContent({ tag, base }: Frame, { text, xml }: Content): string | Slot {
    const value = trimmed(text);
    if (value === undefined) return xml;
    if (this.item && this.isGuid()) this.item.guid ??= value;
    else if (this.isMark()) this.joining.marks.set(tag.name, value);
    else if (/[./]/.test(value) && !/[<>"\n]/.test(value)) {
      return textSlot({ source: value, base, isMedia: false }, xml);
    }
    return xml;
  }

  private add(piece: string | Slot): void {
    this.pieces.push(piece);
    this.heldChars +=
      typeof piece === 'string'
        ? piece.length + 16
        : piece.links.reduce((sum, { source }) => sum + source.length, 256);
  }
}
