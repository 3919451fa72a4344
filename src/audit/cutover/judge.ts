import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import {
  addressKey,
  looserTargets,
  mergeSlashes,
  parameterText,
  parseAddress,
  splitOnce,
  type Address,
} from '../../files/aliases/address.js';
import type { AliasesRepository } from '../../files/aliases/aliases.repository.js';
import { isScript, isSensitive } from '../../files/exposure.js';
import { percentDecode } from '../../http/percent-decode.js';
import { mediaPathOf, type FileResolver } from '../../media/file-resolver.js';
import type { CutoverOptions, MissingAddress } from './cutover-schemas.js';
import type { FaultFinder } from './file-faults.js';
import { has, Mark } from './marks.js';
import {
  extensionOf,
  hasMediaExtension,
  isAttachmentLink,
  isLoginPage,
  isSitePart,
  isWordPressCore,
  looksLikeDownload,
  matcherOf,
} from './media-rules.js';

const LOOKUPS_AT_ONCE = 4;
/** One path can have a million aliases, which share a few sets of parameter names. */
const ALIASES_SAMPLED = 200;
const NEIGHBOURS_SAMPLED = 50;
/** Needs no decoding and has no query, as most addresses do. */
const PLAIN_PATH = /^[^%?]*$/;
/** A number, a UUID or a hash. */
const ID = /^(?:\d+|[\da-f-]{16,})$/i;
/** WordPress gives these to posts and attachments alike. */
const POST_PARAMETER = /^(?:p|page_id)$/;
const TRACKING_PARAMETER = /^(?:utm_\w+|fbclid|gclid|_)$/;

export interface Judgement {
  /** `unclear`: redirected, and nothing tells whether to media. */
  outcome: 'served' | 'unclear' | MissingAddress['reason'];
  /** The same for every spelling of the address, whatever parameters without meaning it has. */
  identity: string;
  /** As it was logged, less those parameters. */
  spelling: string;
}

export interface MarkedRequest {
  host: string;
  target: string;
  marks: number;
}

interface Request extends MarkedRequest {
  address: Address;
  /** The keys under which an alias could match it. */
  pathKeys: string[];
}

/** Decides, for one check, which addresses are media and what a visitor would get at them. */
export class Judge {
  private readonly isIncluded: ReturnType<typeof matcherOf>;
  private readonly isExcluded: ReturnType<typeof matcherOf>;
  private readonly nameSets = new LRUCache<string, Promise<string[][]>>({ max: 1000 });
  private readonly neighbours = new LRUCache<string, Promise<string[]>>({ max: 1000 });

  constructor(
    private readonly aliases: AliasesRepository,
    private readonly resolver: FileResolver,
    private readonly faultOf: FaultFinder,
    { include = [], exclude = [] }: CutoverOptions,
  ) {
    this.isIncluded = matcherOf(include.map(percentDecode));
    this.isExcluded = matcherOf(exclude.map(percentDecode));
  }

  /** `null` for what is not media. */
  async judge(marked: MarkedRequest[]): Promise<(Judgement | null)[]> {
    const requests = marked.map(({ host, target, marks }): Request => {
      const address = PLAIN_PATH.test(target)
        ? { path: target, parameters: [] }
        : parseAddress(target);
      const paths = [address, ...looserTargets(target).map(parseAddress)];
      return { host, target, marks, address, pathKeys: paths.map(({ path }) => addressKey(path)) };
    });
    // One query spares the resolver the addresses that no alias or id could match.
    const aliased = new Set(
      await this.aliases.knownAddresses(requests.flatMap(({ pathKeys }) => pathKeys)),
    );
    const limit = pLimit(LOOKUPS_AT_ONCE);
    return Promise.all(
      requests.map((request) => {
        const { host, target, address, pathKeys } = request;
        if (this.isExcluded(host, address)) return Promise.resolve(null);
        const isKnownPath =
          pathKeys.some((key) => aliased.has(key)) || mediaPathOf(target) !== null;
        return isKnownPath || address.parameters.length > 0 || !hasMediaExtension(address.path)
          ? limit(() => this.lookUp(request, isKnownPath))
          : this.unknown(request, []);
      }),
    );
  }

  private async lookUp(request: Request, isKnownPath: boolean): Promise<Judgement | null> {
    const keys = request.address.parameters.length > 0 ? request.pathKeys : [];
    const nameSets = (await Promise.all(keys.map((key) => this.nameSetsAt(key)))).flat();
    const found =
      isKnownPath || nameSets.length > 0
        ? await this.resolver.resolve(request.host, request.target)
        : null;
    if (!found) return this.unknown(request, nameSets);
    const fault = await this.faultOf(found.file);
    const outcome = fault ?? (found.file.visibility === 'public' ? 'served' : 'private');
    return judgement(outcome, request, found.aliasParameters ?? []);
  }

  private async unknown(request: Request, nameSets: string[][]): Promise<Judgement | null> {
    const { host, address, marks, target } = request;
    const { path, parameters } = address;
    const names = parameters.map(([name]) => name);
    const missing = (meant: string[]): Judgement => judgement('unknown', request, meant);
    const isIncluded = this.isIncluded(host, address);
    if (!isIncluded && isWordPressCore(path)) return null;
    // If `/file?id=1` is an alias, `/file?id=2` was a file too.
    const likeAlias = nameSets.find((set) =>
      set.every((name) => names.includes(name) && !POST_PARAMETER.test(name)),
    );
    if (likeAlias) return missing(likeAlias);
    if (hasMediaExtension(path)) {
      // Scanners ask for `/backup.zip`, and a site that redirects everything to https redirects that.
      const isProbe = !has(marks, Mark.served | Mark.media) && isSensitive(path);
      return isProbe && !isIncluded ? null : missing([]);
    }
    if (isIncluded || /^\/media\/[^./]+$/.test(path)) return missing(names);
    if (isLoginPage(target)) return null;
    if (isAttachmentLink(address)) return missing(['attachment_id']);
    if (parameters.some(([, value]) => hasMediaExtension(value))) return missing(names);
    if (isSitePart(path) || target === '/' || names.includes('feed')) return null;

    const isFile = extensionOf(path) !== '' && !isScript(path);
    const meant = isFile ? [] : names.filter((name) => !TRACKING_PARAMETER.test(name));
    const isMedia =
      has(marks, Mark.media) ||
      (isFile && path.includes('/wp-content/uploads/') && !isSensitive(path)) ||
      looksLikeDownload(address, marks);
    if (isMedia) return missing(meant);
    if (await this.hasAliasedNeighbour(path)) return missing([]);
    const isUnclear = has(marks, Mark.temporary) && !has(marks, Mark.served);
    return isUnclear ? judgement('unclear', request, meant) : null;
  }

  /** If `/play/1` is an alias, `/play/2` was a file too. */
  private async hasAliasedNeighbour(path: string): Promise<boolean> {
    const parts = addressKey(path).split('/');
    const at = parts.findLastIndex((part) => ID.test(part));
    if (at < 1) return false;
    const start = `${parts.slice(0, at).join('/')}/`;
    const sample =
      this.neighbours.get(start) ?? this.aliases.addressesAfter(start, NEIGHBOURS_SAMPLED);
    this.neighbours.set(start, sample);
    const end = parts.slice(at + 1).join('/');
    return (await sample).some((other) => {
      const [id, rest] = splitOnce(other.slice(start.length), '/');
      return other.startsWith(start) && ID.test(id) && rest === end;
    });
  }

  /** The parameters that aliases at this path name, the longest sets first. */
  private nameSetsAt(pathKey: string): Promise<string[][]> {
    const load = async (): Promise<string[][]> => {
      const sample = await this.aliases.withQueryAt(pathKey, 'DESC', ALIASES_SAMPLED);
      if (sample.length === ALIASES_SAMPLED) {
        sample.push(...(await this.aliases.withQueryAt(pathKey, 'ASC', ALIASES_SAMPLED)));
      }
      const sets = sample.map(({ path }) => parseAddress(path).parameters.map(([name]) => name));
      return [...new Map(sets.map((set) => [set.join('&'), set])).values()];
    };
    const sets = this.nameSets.get(pathKey) ?? load();
    this.nameSets.set(pathKey, sets);
    return sets;
  }
}

function judgement(outcome: Judgement['outcome'], request: Request, names: string[]): Judgement {
  const { target, address } = request;
  if (PLAIN_PATH.test(target)) return { outcome, identity: mergeSlashes(target), spelling: target };
  const [path, query] = splitOnce(target, '?');
  const meant = ({ parameters }: Address): string[] =>
    parameters.filter(([name]) => names.includes(name)).map(parameterText);
  const pairs = query.split('&').filter((pair) => meant(parseAddress(`?${pair}`)).length > 0);
  const withQuery = (start: string, parts: string[]): string =>
    parts.length > 0 ? `${start}?${parts.join('&')}` : start;
  const identity = withQuery(
    mergeSlashes(address.path).replace(/[%?]/g, encodeURIComponent),
    meant(address),
  );
  return {
    outcome,
    identity: identity.replace(/[^!-~]+/g, encodeURIComponent),
    spelling: withQuery(path, pairs),
  };
}
