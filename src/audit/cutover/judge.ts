import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import {
  addressKey,
  parameterText,
  parseAddress,
  splitOnce,
  type Address,
} from '../../files/aliases/address.js';
import type { AliasesRepository } from '../../files/aliases/aliases.repository.js';
import { percentDecode } from '../../http/percent-decode.js';
import { mediaPathOf, type FileResolver } from '../../media/file-resolver.js';
import type { CutoverOptions, MissingAddress } from './cutover-schemas.js';
import type { Hit } from './log-line.js';
import { hasMediaExtension, matcherOf } from './media-rules.js';

const LOOKUPS_AT_ONCE = 4;
/** One path can have a million aliases, which share a few sets of parameter names. */
const ALIASES_SAMPLED = 200;
/** Needs no decoding and has no query, as most addresses do. */
const PLAIN_PATH = /^[^%?]*$/;

export interface Verdict {
  outcome: 'served' | MissingAddress['reason'];
  /** The same for every spelling of the address, whatever parameters without meaning it has. */
  identity: string;
  /** As it was logged, less those parameters. */
  spelling: string;
}

interface Request extends Hit {
  address: Address;
  pathKey: string;
}

/** Decides, for one check, which addresses are media and what a visitor would get at them. */
export class Judge {
  private readonly isIncluded: ReturnType<typeof matcherOf>;
  private readonly isExcluded: ReturnType<typeof matcherOf>;
  private readonly nameSets = new LRUCache<string, Promise<string[][]>>({ max: 1000 });

  constructor(
    private readonly aliases: AliasesRepository,
    private readonly resolver: FileResolver,
    { include = [], exclude = [] }: CutoverOptions,
  ) {
    this.isIncluded = matcherOf(include.map(percentDecode));
    this.isExcluded = matcherOf(exclude.map(percentDecode));
  }

  /** `null` for what is not media. */
  async verdictsOn(hits: Hit[]): Promise<(Verdict | null)[]> {
    const requests = hits.map(({ host, target }): Request => {
      const address = PLAIN_PATH.test(target)
        ? { path: target, parameters: [] }
        : parseAddress(target);
      return { host, target, address, pathKey: addressKey(address.path) };
    });
    // One query spares the resolver the addresses that no alias or id could match.
    const aliased = new Set(
      await this.aliases.knownAddresses(requests.map(({ pathKey }) => pathKey)),
    );
    const limit = pLimit(LOOKUPS_AT_ONCE);
    return Promise.all(
      requests.map((request) => {
        const { host, target, address, pathKey } = request;
        if (this.isExcluded(host, address)) return Promise.resolve(null);
        const isKnownPath = aliased.has(pathKey) || mediaPathOf(target) !== null;
        return isKnownPath || address.parameters.length > 0
          ? limit(() => this.lookUp(request, isKnownPath))
          : Promise.resolve(this.unknown(request, []));
      }),
    );
  }

  private async lookUp(request: Request, isKnownPath: boolean): Promise<Verdict | null> {
    const nameSets = request.address.parameters.length > 0 ? await this.nameSetsAt(request) : [];
    const found =
      isKnownPath || nameSets.length > 0
        ? await this.resolver.resolve(request.host, request.target)
        : null;
    if (!found) return this.unknown(request, nameSets);
    const outcome = found.file.visibility === 'public' ? 'served' : 'private';
    return verdict(outcome, request, found.aliasParameters ?? []);
  }

  private unknown(request: Request, nameSets: string[][]): Verdict | null {
    const { host, address } = request;
    const { path, parameters } = address;
    const names = parameters.map(([name]) => name);
    // If `/file?id=1` is an alias, `/file?id=2` was a file too.
    const likeAlias = nameSets.find((set) => set.every((name) => names.includes(name)));
    if (likeAlias) return verdict('unknown', request, likeAlias);
    if (hasMediaExtension(path)) return verdict('unknown', request, []);
    const fileNames = parameters.filter(([, value]) => hasMediaExtension(value));
    const isMedia =
      fileNames.length > 0 || /^\/media\/[^./]+$/.test(path) || this.isIncluded(host, address);
    return isMedia ? verdict('unknown', request, names) : null;
  }

  /** The parameters that aliases at this path name, the longest sets first. */
  private nameSetsAt({ pathKey }: Request): Promise<string[][]> {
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

function verdict(outcome: Verdict['outcome'], request: Request, names: string[]): Verdict {
  const { target, address } = request;
  if (PLAIN_PATH.test(target)) return { outcome, identity: target, spelling: target };
  const [path, query] = splitOnce(target, '?');
  const meant = ({ parameters }: Address): string[] =>
    parameters.filter(([name]) => names.includes(name)).map(parameterText);
  const pairs = query.split('&').filter((pair) => meant(parseAddress(`?${pair}`)).length > 0);
  const withQuery = (start: string, parts: string[]): string =>
    parts.length > 0 ? `${start}?${parts.join('&')}` : start;
  const identity = withQuery(address.path.replace(/[%?]/g, encodeURIComponent), meant(address));
  return {
    outcome,
    identity: identity.replace(/[^!-~]+/g, encodeURIComponent),
    spelling: withQuery(path, pairs),
  };
}
