import type { DocumentContext } from '../dialects/dialect.js';
import { NODE_CHARS } from '../limits.js';
import { detached } from '../xml/element.js';
import { isFilePath } from './file-paths.js';
import { HashSet } from '../../platform/text/hash-set.js';
import { LinkedFiles } from './linked-files.js';
import { hostKey, nameKey, pathKey, webUrl } from './urls.js';

const MAX_HOSTS = 100;
/** Jetpack serves a site's pictures as i0.wp.com/HOST/PATH, and fetches them from the site. */
const PICTURE_PROXY = /^(?:https?:)?\/\/i\d\.wp\.com\//i;
const BARE_HOST = /^(?=www\.)/i;

/** Sorts the links of one site into its own files and those of others. */
export class SiteLinks {
  private readonly files: LinkedFiles;
  /** How each of the site's hosts is spelled, by `hostKey`. */
  private readonly origins = new Map<string, string>();
  /** Links to other hosts, any of which a later attachment may show to be the site's. */
  private readonly undecided: { href: string; line: number }[] = [];
  private undecidedChars = 0;
  private readonly elsewhere: HashSet;

  constructor(private readonly context: DocumentContext) {
    this.files = new LinkedFiles(context);
    this.elsewhere = new HashSet(context.limits.knownFiles / 8);
  }

  addHost(url: URL): void {
    const host = hostKey(url);
    if (!this.origins.has(host) && this.origins.size < MAX_HOSTS) {
      this.origins.set(host, url.origin);
    }
  }

  addListed(url: URL, renditions: string[] = []): void {
    this.addHost(url);
    const key = pathKey(url.pathname);
    const folder = key.slice(0, key.lastIndexOf('/') + 1);
    this.files.addListed(key);
    for (const name of renditions) this.files.addListed(folder + nameKey(name));
  }

  add(link: string, base: string | undefined, line: number): void {
    const url = webUrl(
      link.replace(PICTURE_PROXY, 'https://').replace(BARE_HOST, 'https://'),
      base,
    );
    if (!url || !isFilePath(url.pathname) || this.addIfOwn(url, line)) return;
    const key = hostKey(url) + pathKey(url.pathname);
    if (this.elsewhere.has(key)) return;
    this.elsewhere.add(key);
    this.undecidedChars += NODE_CHARS + url.href.length;
    if (this.undecidedChars > this.context.limits.heldChars) this.countExternal(line);
    else this.undecided.push({ href: detached(url.href), line });
  }

  finish(): void {
    for (const { href, line } of this.undecided.splice(0)) {
      if (!this.addIfOwn(new URL(href), line)) this.countExternal(line);
    }
    this.files.release();
  }

  private addIfOwn(url: URL, line: number): boolean {
    const origin = this.origins.get(hostKey(url));
    if (origin === undefined) return false;
    const path = url.pathname.replace(/\/{2,}/g, '/');
    this.files.add(pathKey(path), { source: origin + path, line });
    return true;
  }

  private countExternal(line: number): void {
    if (this.context.linked) this.context.warnings.add('external_files_linked', line);
  }
}
