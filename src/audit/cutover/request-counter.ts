import { LRUCache } from 'lru-cache';
import { splitOnce } from '../../files/aliases/address.js';
import { percentDecode } from '../../http/percent-decode.js';
import { placeOf, type LoggedRequest } from './logs/logged-request.js';
import { Mark } from './marks.js';
import { hasMediaExtension, isLoginPage, isMediaType, isRecording } from './media-rules.js';
import type { Tally } from './tally.js';

const SERVED = new Set([200, 206, 304]);
const PERMANENT = new Set([301, 308]);
const TEMPORARY = new Set([302, 303, 307]);
const GONE = new Set([404, 410]);
const TOO_MANY_REQUESTS = 429;
/** These fetch nothing but sound and video. */
const PLAYER = /^(?:AppleCoreMedia|stagefright|VLC|Lavf|NSPlayer)\b|ExoPlayerLib/;
/** It asks for a range of every page. */
const PREVIEWER = /^facebookexternalhit/;
const LARGEST_PAGE = 2_000_000;
/** A client follows a redirect at once, so within this many lines even on a busy server. */
const FOLLOWED_WITHIN = 500;

interface Redirect {
  key: string;
  line: number;
}

/** Adds up a log's requests under `host target`, with the marks that their lines show. */
export class RequestCounter {
  private line = 0;
  /** By client and target. Most logs do not say where a redirect led, but a later line may. */
  private readonly permanent = new LRUCache<string, Redirect>({ max: FOLLOWED_WITHIN });
  /** By client, until its next request. */
  private readonly temporary = new LRUCache<string, Redirect>({ max: FOLLOWED_WITHIN });

  constructor(
    private readonly tally: Pick<Tally, 'add'>,
    private readonly defaultHost: string,
  ) {}

  add(request: LoggedRequest): void {
    const { method, status, target, client, location } = request;
    if (method !== 'GET' && method !== 'HEAD') return;
    this.line += 1;
    const host = request.host || this.defaultHost;
    const key = `${host} ${target}`;
    if (client !== undefined) this.explainEarlierRedirect(client, request);
    if (target.includes('?') && isLoginPage(target)) this.markGuarded(host, target);

    if (GONE.has(status)) {
      this.tally.add({ key, failures: 1, marks: Mark.gone });
    } else if (status >= 500 || status === TOO_MANY_REQUESTS) {
      this.tally.add({ key, failures: 1 });
    } else if (SERVED.has(status)) {
      this.tally.add({ key, hits: 1, marks: marksOf(request) | servedMarks(request) });
    } else if (PERMANENT.has(status) || TEMPORARY.has(status)) {
      const redirect = { key, line: this.line };
      if (client !== undefined && location === undefined) {
        if (PERMANENT.has(status)) this.permanent.set(`${client} ${target}`, redirect);
        else this.temporary.set(client, redirect);
      }
      this.tally.add({ key, hits: 1, marks: marksOf(request) | redirectMarks(request) });
    }
  }

  private explainEarlierRedirect(client: string, { status, target }: LoggedRequest): void {
    const last = this.temporary.get(client);
    if (last) {
      this.temporary.delete(client);
      if (status < 400 && isRecording(splitOnce(target, '?')[0])) this.mark(last, Mark.media);
    }
    if (this.permanent.size === 0) return;
    // From http to https, where the file turned out to be lost.
    if (GONE.has(status)) this.mark(this.permanent.get(`${client} ${target}`), Mark.detour);
    if (status === 200 && target.endsWith('/')) {
      this.mark(this.permanent.get(`${client} ${target.slice(0, -1)}`), Mark.detour);
    }
  }

  private mark(redirect: Redirect | undefined, marks: number): void {
    if (!redirect || this.line - redirect.line > FOLLOWED_WITHIN) return;
    this.tally.add({ key: redirect.key, marks });
  }

  /** A login page's query names the address that sent the visitor there. */
  private markGuarded(host: string, target: string): void {
    for (const value of new URLSearchParams(splitOnce(target, '?')[1]).values()) {
      const place = placeOf(Buffer.from(value).toString('latin1'));
      if (place) this.tally.add({ key: `${host} ${place.target}`, marks: Mark.detour });
    }
  }
}

function marksOf({ isSignedIn, plusIsSpace }: LoggedRequest): number {
  return (isSignedIn ? 0 : Mark.anonymous) | (plusIsSpace ? Mark.plusIsSpace : 0);
}

function servedMarks({ status, contentType, size = 0, userAgent = '' }: LoggedRequest): number {
  if (contentType && !contentType.startsWith('multipart/byteranges')) {
    return Mark.served | (isMediaType(contentType) ? Mark.media : Mark.page);
  }
  const isMedia =
    (status === 206 && !PREVIEWER.test(userAgent)) || size > LARGEST_PAGE || PLAYER.test(userAgent);
  return Mark.served | (isMedia ? Mark.media : 0);
}

function redirectMarks(request: LoggedRequest): number {
  const { status, target, location, host, userAgent = '' } = request;
  const marks = Mark.redirected | (TEMPORARY.has(status) ? Mark.temporary : 0);
  const to = location === undefined ? null : URL.parse(location, `http://old.invalid${target}`);
  if (!to) return marks | (PLAYER.test(userAgent) ? Mark.media : 0);
  const bare = (name: string): string => name.replace(/^www\.|:\d+$/g, '').toLowerCase();
  const isOwnHost = to.host === 'old.invalid' || bare(to.host) === bare(host);
  const [from, path] = [percentDecode(splitOnce(target, '?')[0]), percentDecode(to.pathname)];
  const isSelf = path === from && to.search.slice(1) === splitOnce(target, '?')[1];
  // Such a line says nothing about the address: the request that follows it does.
  if (isOwnHost && (isSelf || path === `${from}/`)) return 0;
  if (hasMediaExtension(path)) return marks | Mark.media;
  return isLoginPage(to.pathname) || (isOwnHost && path === '/' && !to.search) ? 0 : marks;
}
