import {
  addressKey,
  looserTargets,
  normalHost,
  parameterText,
  parseAddress,
  type Address,
} from './address.js';
import type { AliasRow } from './alias.entity.js';
import type { AliasesRepository } from './aliases.repository.js';

/** Bounds the work that one request with many parameters can cause. */
const MAX_CANDIDATES = 1000;

/** The alias that a request matches: most parameters first, then the closest host, then age. */
export async function findAlias(
  aliases: AliasesRepository,
  host: string | undefined,
  target: string,
): Promise<AliasRow | null> {
  let matches = await matching(aliases, parseAddress(target));
  for (const looser of matches.length === 0 ? looserTargets(target) : []) {
    matches = await matching(aliases, parseAddress(looser));
    if (matches.length > 0) break;
  }
  if (matches.length < 2) return matches[0] ?? null;
  const asked = normalHost(host ?? '') ?? '';
  matches.sort(
    (a, b) =>
      b.parameters - a.parameters ||
      hostDistance(a.host, asked) - hostDistance(b.host, asked) ||
      a.seq - b.seq,
  );
  return matches[0] ?? null;
}

/** One path can have a million aliases (`/file?id=…`), so the possible ones are looked up by key. */
async function matching(
  aliases: AliasesRepository,
  { path, parameters }: Address,
): Promise<AliasRow[]> {
  const pathKey = addressKey(path);
  const most = parameters.length === 0 ? null : await aliases.mostParameters(pathKey);
  if (most === null) return aliases.withAddress(pathKey);

  const choices = subsets(parameters, most);
  const keys = choices.map((choice) => addressKey(path, choice));
  const found = await aliases.withAnyAddress(keys);
  if (choices.length < MAX_CANDIDATES) return found;

  // Too many combinations to name, so the aliases with the most parameters are tried one by one.
  const offered = new Set(parameters.map(parameterText));
  const longest = await aliases.withQueryAt(pathKey, 'DESC', MAX_CANDIDATES);
  const fits = (alias: AliasRow): boolean =>
    parseAddress(alias.path).parameters.every((named) => offered.has(parameterText(named)));
  return [...found, ...longest.filter(fits)];
}

/** Subsets of up to `most` items, in their order, the smallest first. */
function subsets<Item>(items: Item[], most: number): Item[][] {
  const found = [{ chosen: [] as Item[], next: 0 }];
  for (const { chosen, next } of found) {
    if (chosen.length === most) break;
    for (let at = next; at < items.length && found.length < MAX_CANDIDATES; at += 1) {
      found.push({ chosen: [...chosen, items[at] as Item], next: at + 1 });
    }
  }
  return found.map(({ chosen }) => chosen);
}

function hostDistance(host: string, asked: string): number {
  if (host === '') return 3;
  const withoutPort = (text: string): string => text.replace(/:\d+$/, '');
  const bare = (text: string): string => withoutPort(text).replace(/^www\./, '');
  if (host === asked) return 0;
  if (withoutPort(host) === withoutPort(asked)) return 1;
  return bare(host) === bare(asked) ? 2 : 4;
}
