import { reasonToKeepPrivate } from '../../files/exposure.js';
import { isLost, type EntryWarning } from '../ingest-status.js';
import type { EntryView } from '../ingest-views.js';
import { pathKey, webUrl } from '../links/urls.js';

const EXAMPLES = 5;
/** Any more stay unexplained, which is never safe. */
const MAX_ABSENT = 100_000;

/** A count of files, and the first few by name. */
export class Group {
  count = 0;
  readonly examples: string[] = [];

  add(example: string): void {
    this.count += 1;
    if (this.examples.length < EXAMPLES) this.examples.push(example);
  }
}

/** A file that the folder lacks. The old server may have lost it, or the copy may be partial. */
export interface AbsentFile {
  source: string;
  /** A resized copy, whose address serves the full picture meanwhile. */
  isCopy: boolean;
  /** Only a link names it, and it looks like a dump or a backup. Anyone can write such a link. */
  isLinkedSecret?: boolean;
}

/** The same for every spelling of an address, on any host. */
export function addressKey(address: string): string {
  const url = webUrl(address.replace(/^\/+/, '/'), 'http://host/');
  return url ? pathKey(url.pathname) + url.search : address;
}

const looksSecret = (source: string): boolean =>
  reasonToKeepPrivate(addressKey(source.replace(/\?.*/s, '')), 'linked') !== null;

const ALIAS_WARNINGS = ['alias_taken', 'alias_hidden', 'invalid_alias'];

/** Sorts the entries of a move by what is left to do about them. */
export class Findings {
  readonly failed = new Group();
  readonly refused = new Group();
  readonly failedCopies = new Group();
  readonly withoutAlias = new Group();
  readonly keptPrivate = new Group();
  /** Linked dumps and backups that the old server is not known to have handed out. */
  readonly secrets = new Group();
  /** The old server refuses these, and the user chose to do without them. */
  readonly givenUp = new Group();
  readonly deleted = new Group();
  /** The old server answered 404 or 410, now or in the logs. */
  readonly lost = new Group();
  readonly lostCopies = new Group();
  /** The folder lacks these, though the old server had them. */
  readonly notCopied = new Group();
  readonly absent: AbsentFile[] = [];
  /** Failed entries seen so far, whichever way they were sorted. */
  failures = 0;
  /** How many of `lost` rest on nothing but the old server's answer today. */
  lostByAnswer = 0;

  constructor(private readonly isExcluded: (source: string) => boolean = () => false) {}

  add({ source, origin, status, error, warnings }: EntryView): void {
    if (status === 'skipped') this.deleted.add(source);
    if (error) {
      this.failures += 1;
      const isLinkedSecret = origin === 'linked' && looksSecret(source);
      const isDenied = error.httpStatus === 401 || error.httpStatus === 403;
      if (error.code === 'host_not_allowed') this.refused.add(source);
      else if (isLinkedSecret && isDenied) this.secrets.add(source);
      else if (isDenied && this.isExcluded(source)) this.givenUp.add(source);
      // An unlisted file was seen in the folder a moment before, so it is never lost.
      else if (!isLost(error) || origin === 'unlisted')
        this.failed.add(`${source}: ${error.detail}`);
      else if (error.httpStatus === undefined)
        this.addAbsent({ source, isCopy: false, isLinkedSecret });
      else this.addLost({ source, isCopy: false }, 'answer');
    }
    for (const warning of warnings) {
      const { code, detail } = warning;
      if (code === 'rendition_missing') this.addMissingCopy(source, warning);
      if (code.startsWith('private_')) this.keptPrivate.add(`${source}: ${detail}`);
      if (ALIAS_WARNINGS.includes(code)) this.withoutAlias.add(`${source}: ${detail}`);
    }
  }

  addLost({ source, isCopy }: AbsentFile, witness: 'answer' | 'log' | 'user'): void {
    (isCopy ? this.lostCopies : this.lost).add(source);
    if (!isCopy && witness === 'answer') this.lostByAnswer += 1;
  }

  private addAbsent(file: AbsentFile): void {
    if (this.absent.length < MAX_ABSENT) this.absent.push(file);
    else this.failed.add(`${file.source}: It is not in the folder.`);
  }

  /** Version 0.1.0 recorded no cause, and such a copy counts as a failure. */
  private addMissingCopy(picture: string, { source = picture, cause, detail }: EntryWarning): void {
    if (!cause || !isLost(cause)) this.failedCopies.add(`${source}: ${cause?.detail ?? detail}`);
    else if (cause.httpStatus === undefined) this.addAbsent({ source, isCopy: true });
    else this.lostCopies.add(source);
  }
}
