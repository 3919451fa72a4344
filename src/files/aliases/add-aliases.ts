import { AliasRow } from './alias.entity.js';
import type { Session } from '../../platform/database/session.js';
import { Problem } from '../../platform/errors/problem.js';
import { addressKey, parseAddress } from './address.js';
import { describeAlias, type Alias } from './alias.js';

const OWN_ROUTES = /^\/(?:(?:api|console)(?:\/|$)|(?:metrics|health\/live|health\/ready)\/?$)/;
const MEDIA_ROUTE = /^\/media\/([\w.~-]{1,128})(?:\/([^/]+))?\/?$/;

export interface WantedAlias {
  alias: Alias;
  fileId: string;
  /** The one other file that may give this alias up, or keep it, without that being a conflict. */
  relative?: { fileId: string; yields: boolean };
}

export type AliasOutcome = 'added' | 'present' | Problem;

/** Gives each alias to its file, unless a route would hide it or another file has it. */
export async function addAliases(
  tx: Session,
  wanted: WantedAlias[],
  dryRun = false,
): Promise<AliasOutcome[]> {
  if (wanted.length === 0) return [];
  const firstSeq = await tx.nextSeq(AliasRow);
  const candidates = wanted.map((want, index) => {
    const { path, parameters } = parseAddress(want.alias.path);
    const row: AliasRow = {
      seq: firstSeq + index,
      address: addressKey(path, parameters),
      pathKey: parameters.length > 0 ? addressKey(path) : null,
      parameters: parameters.length,
      host: want.alias.host ?? '',
      path: want.alias.path,
      fileId: want.fileId,
    };
    return { ...want, row, path };
  });
  const existing = await tx.select(AliasRow, 'WHERE address IN ?', [
    candidates.map(({ row }) => row.address),
  ]);
  const slot = ({ host, address }: AliasRow): string => `${host} ${address}`;
  const holders = new Map(existing.map((row) => [slot(row), row]));
  const hiders = await filesAt(
    tx,
    candidates.map(({ path }) => path),
  );

  const changed = new Set<AliasRow>();
  const outcomes = candidates.map(({ alias, fileId, relative, row, path }): AliasOutcome => {
    const holder = holders.get(slot(row));
    if (holder?.fileId === fileId) return 'present';
    if (OWN_ROUTES.test(path)) return hidden(alias, "one of the service's own routes");
    const hider = hiders.get(path) ?? fileId;
    if (hider !== fileId) return hidden(alias, `the address of the file ${hider}`);
    if (holder && holder.fileId !== relative?.fileId) return taken(alias, holder.fileId);
    if (holder && !relative?.yields) return 'present';
    changed.add(Object.assign(holder ?? row, { fileId }));
    holders.set(slot(row), holder ?? row);
    return 'added';
  });
  if (!dryRun) await tx.upsert(AliasRow, [...changed]);
  return outcomes;
}

/** The files that answer at these paths by their own id. */
async function filesAt(tx: Session, paths: string[]): Promise<Map<string, string>> {
  const routes = paths.map((path) => MEDIA_ROUTE.exec(path)).filter((match) => match !== null);
  const found = new Map<string, string>();
  if (routes.length === 0) return found;
  const files = await tx.query<{ id: string; name: string }>(
    'SELECT id, name FROM files WHERE id IN ?',
    [routes.map(([, id]) => id)],
  );
  const names = new Map(files.map(({ id, name }) => [id, name.normalize('NFC')]));
  for (const [path, id = '', name] of routes) {
    if (names.has(id) && (name === undefined || name === names.get(id))) found.set(path, id);
  }
  return found;
}

function hidden(alias: Alias, what: string): Problem {
  const detail = `${describeAlias(alias)} is ${what}, so it cannot be an alias. Redirect it in the proxy in front.`;
  return new Problem('alias_hidden', detail);
}

function taken(alias: Alias, fileId: string): Problem {
  const detail = `${describeAlias(alias)} already belongs to the file ${fileId}. Remove it there first.`;
  return new Problem('alias_taken', detail, { members: { fileId } });
}
