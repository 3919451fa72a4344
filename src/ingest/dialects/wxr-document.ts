import { MAX_DETAIL_CHARACTERS } from '../../files/file-details.js';
import { LinkScanner } from '../links/link-scanner.js';
import { SiteLinks } from '../links/site-links.js';
import { hasScheme, MAX_URL_CHARS, webUrl } from '../links/urls.js';
import type { ManifestEntry, SiteAddresses } from '../manifest.js';
import { detached, trimmed, type Element } from '../xml/element.js';
import type { DocumentContext, DocumentReader } from './dialect.js';
import { decodedHtml } from './html-text.js';
import { UploadsFolder } from './wxr-uploads.js';

/** Elements whose text may link to files: bodies, excerpts, comments, metadata and the site icon. */
const SCANNED = new Set([
  ...['encoded', 'description', 'comment_content', 'meta_value', 'url'],
  ...['term_description', 'category_description', 'tag_description'],
]);
/** These describe an attachment's own files, or remember those that are gone. */
const UNSCANNED_KEYS = /^(_wp_attach(ed_file|ment_metadata|ment_backup_sizes)|_oembed_.*)$/;
/** Best first. In a network, `base_site_url` is the address of the network and not of the site. */
const SITE_FIELDS = ['base_blog_url', 'link', 'base_site_url'];
/** Room for references, which decoding shortens. */
const CAPTION_CHARS = 8 * MAX_DETAIL_CHARACTERS;

/** An element whose text is being read. Elements inside it are unescaped HTML. */
interface Field {
  depth: number;
  scanner?: LinkScanner;
  kept?: { name: string; in: Map<string, string>; text: string; room: number };
}

/** Follows a WordPress export for the site's addresses and for links, holding no post's text. */
export class WxrDocument implements DocumentReader {
  private readonly links: SiteLinks;
  private readonly uploads = new UploadsFolder();
  private readonly path: string[] = [];
  private readonly channel = new Map<string, string>();
  private readonly item = new Map<string, string>();
  private field: Field | undefined;
  private site: string | undefined;
  private addedSite: string | undefined;
  private firstAttachment: URL | undefined;
  private attachments = 0;
  private firstItemLine: number | undefined;

  constructor(private readonly context: DocumentContext) {
    this.links = new SiteLinks(context);
  }

  open(element: Element): void {
    const { name, line } = element;
    const depth = this.path.push(name);
    if (this.field) {
      for (const [key, value] of element.attributes)
        this.field.scanner?.write(`<${key}="${value}">`);
      return;
    }
    if (depth === 3 && name === 'item') {
      this.firstItemLine ??= line;
      this.item.clear();
    }
    if (name === 'postmeta') this.item.delete('meta_key');
    const kept = this.keep(element, depth);
    const key = name === 'meta_value' ? this.item.get('meta_key') : undefined;
    const isScanned = SCANNED.has(name) && !UNSCANNED_KEYS.test(key ?? '');
    const scanner = isScanned ? new LinkScanner((link) => this.addLink(link, line)) : undefined;
    if (kept ?? scanner) this.field = { depth, kept, scanner };
  }

  text(text: string): void {
    if (!this.field) return;
    const { scanner, kept } = this.field;
    scanner?.write(text);
    if (kept && kept.text.length < kept.room) kept.text += text;
  }

  close(): void {
    const { field } = this;
    if (field?.depth === this.path.length) {
      this.field = undefined;
      field.scanner?.end();
      if (field.kept) this.settle(field.kept);
    }
    this.path.pop();
  }

  add(entries: ManifestEntry[]): void {
    for (const entry of entries) {
      this.attachments += 1;
      const url = webUrl(entry.source, this.siteUrl);
      if (url) {
        this.firstAttachment ??= url;
        this.addSiteHost();
        this.links.addListed(url, entry.renditions);
        this.uploads.add(url, this.item.get('attached_file'));
        if (!hasScheme(entry.source)) entry.base = this.siteUrl;
      }
      const caption = decodedHtml(this.item.get('caption'));
      if (caption !== undefined) entry.caption = caption;
      const pages = this.context.linked ? this.pages(url) : [];
      if (pages.length > 0) entry.pages = pages;
      this.context.give(entry);
    }
  }

  finish(): void {
    this.addSiteHost();
    this.links.finish();
    if (this.attachments === 0 && this.context.linked && this.firstItemLine !== undefined) {
      this.context.warnings.add('no_attachments', this.firstItemLine);
    }
  }

  addresses(): SiteAddresses {
    const { siteUrl } = this;
    if (siteUrl === undefined) return {};
    return { siteUrl, uploadsUrl: this.uploads.url ?? `${siteUrl}wp-content/uploads/` };
  }

  private get siteUrl(): string | undefined {
    return this.site ?? (this.firstAttachment && `${this.firstAttachment.origin}/`);
  }

  private keep({ name, namespace }: Element, depth: number): Field['kept'] {
    const into = (map: Map<string, string>, as: string, room = MAX_URL_CHARS + 1): Field['kept'] =>
      map.has(as) ? undefined : { name: as, in: map, text: '', room };
    if (depth === 3) return SITE_FIELDS.includes(name) ? into(this.channel, name) : undefined;
    if (this.path[2] !== 'item') return undefined;
    if (depth === 4) {
      if (name === 'link' || name === 'post_id') return into(this.item, name);
      const isExcerpt = name === 'encoded' && namespace.includes('excerpt');
      return isExcerpt ? into(this.item, 'caption', CAPTION_CHARS) : undefined;
    }
    if (name === 'meta_key') return into(this.item, name);
    const isFile = name === 'meta_value' && this.item.get('meta_key') === '_wp_attached_file';
    return isFile ? into(this.item, 'attached_file') : undefined;
  }

  private settle(kept: NonNullable<Field['kept']>): void {
    const value = trimmed(kept.text.slice(0, kept.room));
    if (value === undefined) return;
    kept.in.set(kept.name, detached(value));
    if (kept.in !== this.channel) return;
    const [url] = SITE_FIELDS.flatMap((name) => webUrl(this.channel.get(name)) ?? []);
    if (url) this.site = url.origin + url.pathname.replace(/\/?$/, '/');
  }

  /** Not done as soon as an address is read, since a better one may follow it. */
  private addSiteHost(): void {
    const site = this.site === this.addedSite ? undefined : webUrl(this.site);
    this.addedSite = this.site;
    if (site) this.links.addHost(site);
  }

  private addLink(link: string, line: number): void {
    this.addSiteHost();
    const { siteUrl } = this;
    // No post's address has WordPress's own folder under it, so the author meant the site's.
    const fromSite = /^(?:\.{1,2}\/)*(wp-content\/.*)/.exec(link)?.[1];
    const isOnPage = fromSite === undefined && !hasScheme(link) && this.path[2] === 'item';
    const page = isOnPage ? webUrl(this.item.get('link'), siteUrl)?.href : undefined;
    this.links.add(fromSite ?? link, page ?? siteUrl, line);
  }

  private pages(file: URL | undefined): string[] {
    const { siteUrl } = this;
    const id = this.item.get('post_id') ?? '';
    const byId = /^[1-9]\d{0,19}$/.test(id) ? `?attachment_id=${id}` : undefined;
    const pages = [this.item.get('link'), byId].flatMap((page) => webUrl(page, siteUrl) ?? []);
    const notPages = ['/', webUrl(siteUrl)?.pathname, file?.pathname];
    const isOwnPage = ({ pathname, search }: URL): boolean =>
      search !== '' || !(notPages.includes(pathname) || notPages.includes(`${pathname}/`));
    return [
      ...new Set(pages.filter(isOwnPage).map((url) => url.origin + url.pathname + url.search)),
    ];
  }
}
