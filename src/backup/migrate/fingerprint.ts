import { createHash } from 'node:crypto';
import { CollectionRow } from '../../collections/collection.entity.js';
import { AliasRow } from '../../files/aliases/alias.entity.js';
import { NO_FACTS } from '../../files/facts/facts.js';
import { FileRow, TombstoneRow } from '../../files/file.entity.js';
import { TokenRow } from '../../platform/auth/token.entity.js';
import type { Database } from '../../platform/database/database.js';
import { InstallationRepository } from '../../platform/database/installation.repository.js';
import { TablesRepository } from '../tables.repository.js';

/** A store keeps the fingerprint from one version to the next, so these keep their order. */
const FIRST_FILE_FIELDS = (
  'id seq name contentType size sha256 title alt width height visibility disposition maxAge ' +
  'blobKey root path stamp drift source sourceKey origin renditionOf linkSalt edited ' +
  'removedAliases search modifiedAt createdAt'
).split(' ');

const FIRST_TOMBSTONE_FIELDS = ['id', 'sourceKey', 'sha256', 'modifiedAt'];

/** Changes when anything does that a visitor could notice. The same on both engines. */
export async function fingerprintOf(database: Database): Promise<string> {
  // A sum, since the engines sort text differently.
  let sum = 0n;
  const add = (value: unknown): void => {
    const text = JSON.stringify(value, (_, member: unknown) =>
      typeof member === 'string' ? member.replaceAll('\0', '\uFFFD') : member,
    );
    sum += BigInt(`0x${createHash('sha256').update(text).digest('hex')}`);
  };
  const installation = await new InstallationRepository(database).find();
  add(installation ? [{ id: installation.id, link_key: installation.linkKey }] : []);
  const tables = new TablesRepository(database);
  for await (const files of tables.pagesOf(FileRow)) {
    for (const file of files)
      add(inStableForm(withFirstSearch(withoutHistory(withoutFacts(file))), FIRST_FILE_FIELDS));
  }
  for await (const aliases of tables.pagesOf(AliasRow)) aliases.forEach(add);
  for await (const tombstones of tables.pagesOf(TombstoneRow)) {
    // An upgrade fills in the visibility.
    for (const tombstone of tombstones)
      add(inStableForm({ ...tombstone, visibility: null }, FIRST_TOMBSTONE_FIELDS));
  }
  // A collection's row changes whenever its parts do.
  for await (const collections of tables.pagesOf(CollectionRow)) collections.forEach(add);
  // Using a token leaves its row as it is.
  for await (const tokens of tables.pagesOf(TokenRow)) tokens.forEach(add);
  return sum.toString(16);
}

/** Either database reads these by itself, in its own time. */
function withoutFacts(file: FileRow): FileRow {
  const size = file.facts?.size && { width: null, height: null };
  return { ...file, ...NO_FACTS, ...size, factsDue: null };
}

/** An upgrade fills these in. Otherwise they change together with the bytes or the visibility. */
function withoutHistory(file: FileRow): FileRow {
  const edited = file.edited?.filter((field) => field !== 'visibility') ?? null;
  return { ...file, edited, formerSha256: null, overruledSha256: null, ingestId: null };
}

/** Version 0.1.0 kept this text where the name's sort key is now. */
function withFirstSearch(file: FileRow): object {
  const search = [file.name, file.title]
    .filter(Boolean)
    .join('\n')
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .toLowerCase()
    .normalize('NFC');
  return { ...file, nameKey: null, search };
}

/** A field that a later version added counts only where it is set. */
function inStableForm(row: object, firstFields: string[]): object {
  const fields = Object.entries(row).filter(([, value]) => value !== null);
  return Object.fromEntries([...firstFields.map((name) => [name, null]), ...fields]) as object;
}
