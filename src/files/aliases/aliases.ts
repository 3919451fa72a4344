import { Injectable } from '@nestjs/common';
import type { Transaction } from '../../platform/database/database.js';
import { isProblem, Problem } from '../../platform/errors/problem.js';
import type { FileRow } from '../file.entity.js';
import { FilesRepository } from '../files.repository.js';
import { nameAndId } from '../name-and-id.js';
import { SearchIndex } from '../search/search-index.js';
import { addressKey, parseAddress } from './address.js';
import type { AliasRow } from './alias.entity.js';
import {
  aliasKey,
  aliasOf,
  describeAlias,
  parseAlias,
  type Alias,
  type GivenAlias,
} from './alias.js';
import { AliasesRepository } from './aliases.repository.js';

const OWN_ROUTES = /^\/(?:(?:api|console)(?:\/|$)|(?:metrics|health\/live|health\/ready)\/?$)/;
/** These run on the console's origin, so whoever could replace one could act as its administrator. */
const OWN_SCRIPTS =
  /^\/(?:iiif\/viewer\/[0-9a-f]{12}\/[^/]+|collections\/player\/hls(?:-player)?\.js)\/?$/;
const MEDIA_ROUTE = /^\/media\/([\w.~-]{1,128})(?:\/([^/]+))?\/?$/;

export interface WantedAlias {
  /** One from an export gets its old place in the `order` of creation, if that is free. */
  alias: Alias & { order?: number };
  fileId: string;
  /** For messages, if the file may not be stored, as in a dry run. */
  fileName?: string;
  /** The one other file that may give this alias up, or keep it, without that being a conflict. */
  relative?: { fileId: string; yields: boolean };
}

type AliasChanges = Partial<Record<'aliases' | 'addAliases' | 'removeAliases', GivenAlias[]>>;

export type AliasOutcome = 'added' | 'present' | Problem;

/** Gives old addresses to files. */
@Injectable()
export class Aliases {
  constructor(
    private readonly aliases: AliasesRepository,
    private readonly files: FilesRepository,
    private readonly search: SearchIndex,
  ) {}

  /** Gives every alias that the file has lost through the API, now or before. */
  async change(tx: Transaction, file: FileRow, asked: AliasChanges): Promise<string[]> {
    const before = (await this.aliases.in(tx).ofFiles([file.id])).map(aliasOf);
    // What is sent back as it was read stays as it is, even if it would not be taken today.
    const known = new Map(before.map((alias) => [`${alias.host ?? ''} ${alias.path}`, alias]));
    const read = (one: GivenAlias): Alias =>
      known.get(typeof one === 'string' ? ` ${one}` : `${one.host ?? ''} ${one.path}`) ??
      parseAlias(one);
    const present = asked.aliases?.map(read) ?? before;
    const presentKeys = new Set(present.map(aliasKey));
    const removed = new Set<string>();
    for (const one of asked.removeAliases ?? []) {
      // Lists show an alias without a scheme.
      const alias = present.find((listed) => describeAlias(listed) === one) ?? read(one);
      if (!presentKeys.has(aliasKey(alias))) throw notItsAlias(alias);
      removed.add(aliasKey(alias));
    }
    const kept = present.filter((alias) => !removed.has(aliasKey(alias)));
    const aliases = [...kept, ...(asked.addAliases ?? []).map(read)];
    await this.aliases.in(tx).deleteOfFile(file.id);
    this.search.refresh(tx, [file.id]);
    const wanted = aliases.map((alias) => ({ alias, fileId: file.id }));
    const refusal = (await this.add(tx, wanted)).find((outcome) => isProblem(outcome));
    if (refusal) throw refusal;
    const lost = new Set([...(file.removedAliases ?? []), ...before.map(aliasKey)]);
    for (const alias of aliases) lost.delete(aliasKey(alias));
    return [...lost];
  }

  /** Gives each alias to its file, unless a route would hide it or another file has it. */
  async add(tx: Transaction, wanted: WantedAlias[], dryRun = false): Promise<AliasOutcome[]> {
    if (wanted.length === 0) return [];
    const aliases = this.aliases.in(tx);
    const orders = wanted.flatMap(({ alias }) => alias.order ?? []);
    const freeOrders = new Set(await aliases.freeSeqs(orders));
    const candidates = wanted.map((want) => {
      const { path, parameters } = parseAddress(want.alias.path);
      const { order = 0 } = want.alias;
      const row: AliasRow = {
        seq: freeOrders.delete(order) ? order : 0,
        address: addressKey(path, parameters),
        pathKey: parameters.length > 0 ? addressKey(path) : null,
        parameters: parameters.length,
        host: want.alias.host ?? '',
        path: want.alias.path,
        fileId: want.fileId,
      };
      return { ...want, row, path };
    });
    const existing = await aliases.withAnyAddress(candidates.map(({ row }) => row.address));
    const slot = ({ host, address }: AliasRow): string => `${host} ${address}`;
    const holders = new Map(existing.map((row) => [slot(row), row]));
    const hiders = await filesAt(
      this.files.in(tx),
      candidates.map(({ path }) => path),
    );

    const others = candidates.flatMap(({ row }) => {
      const id = holders.get(slot(row))?.fileId ?? row.fileId;
      return id === row.fileId ? [] : id;
    });
    const stored = others.length > 0 ? await this.files.in(tx).namesOf(others) : [];
    const names = new Map([
      ...wanted.map(({ fileId, fileName }) => [fileId, fileName && `"${fileName}"`] as const),
      ...stored.map(({ id, name }) => [id, nameAndId({ id, name })] as const),
    ]);

    const changed = new Set<AliasRow>();
    const outcomes = candidates.map(({ alias, fileId, relative, row, path }): AliasOutcome => {
      const holder = holders.get(slot(row));
      if (holder?.fileId === fileId) return 'present';
      if (OWN_ROUTES.test(path) || OWN_SCRIPTS.test(path))
        return hidden(alias, "one of the service's own routes");
      const hider = hiders.get(path) ?? fileId;
      if (hider !== fileId) return hidden(alias, `the address of the file ${hider}`);
      if (holder && holder.fileId !== relative?.fileId)
        return aliasTaken(alias, holder.fileId, names.get(holder.fileId));
      if (holder && !relative?.yields) return 'present';
      if (!dryRun) this.search.refresh(tx, holder ? [holder.fileId, fileId] : [fileId]);
      changed.add(Object.assign(holder ?? row, { fileId }));
      holders.set(slot(row), holder ?? row);
      return 'added';
    });
    if (dryRun) return outcomes;
    const known = new Set(existing);
    await aliases.save([...changed].filter((row) => known.has(row)));
    await aliases.insert([...changed].filter((row) => !known.has(row)));
    return outcomes;
  }
}

/** The files that answer at these paths by their own id. */
async function filesAt(files: FilesRepository, paths: string[]): Promise<Map<string, string>> {
  const routes = paths.map((path) => MEDIA_ROUTE.exec(path)).filter((match) => match !== null);
  const found = new Map<string, string>();
  if (routes.length === 0) return found;
  const named = await files.namesOf(routes.map(([, id = '']) => id));
  const names = new Map(named.map(({ id, name }) => [id, name.normalize('NFC')]));
  for (const [path, id = '', name] of routes) {
    if (names.has(id) && (name === undefined || name === names.get(id))) found.set(path, id);
  }
  return found;
}

const notItsAlias = (alias: Alias): Problem =>
  new Problem(
    'not_found',
    `The file has no alias ${describeAlias(alias)}, so nothing was changed.`,
  );

function hidden(alias: Alias, what: string): Problem {
  const detail = `${describeAlias(alias)} is ${what}, so it cannot be an alias. Redirect it in the proxy in front.`;
  return new Problem('alias_hidden', detail);
}

export function aliasTaken(alias: Alias, fileId: string, name = fileId): Problem {
  const detail = `${describeAlias(alias)} already belongs to the file ${name}. Remove it there first.`;
  return new Problem('alias_taken', detail, { members: { fileId } });
}
