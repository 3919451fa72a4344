import { detailNames } from '../../files/file-details.js';
import type { ChecksumName, ManifestEntry } from '../manifest.js';
import type { WarningKind, Warnings } from '../xml/tallies.js';
import { readDate } from './dates.js';
import type { Candidate } from './dialect.js';

const HEX_DIGITS: Record<ChecksumName, number> = { md5: 32, sha1: 40, sha256: 64, sha512: 128 };
const CHECKSUMS = Object.keys(HEX_DIGITS) as ChecksumName[];
/** Any other value counts as private, since publishing by mistake cannot be taken back. */
const NOT_PRIVATE = /^(false|no|0|public|open)$/i;

/** Checks a record's candidates. A repeated source is one entry, which later copies fill in. */
export function entriesOf(candidates: Candidate[], warnings: Warnings): ManifestEntry[] {
  const entries: ManifestEntry[] = [];
  for (const candidate of candidates) {
    if (candidate.source === undefined) warnings.add('missing_source', candidate.line);
    else entries.push(checked(candidate, candidate.source, warnings));
  }
  if (entries.length < 2) return entries;
  const bySource = new Map<string, ManifestEntry>();
  for (const entry of entries)
    bySource.set(entry.source, { ...entry, ...bySource.get(entry.source) });
  return [...bySource.values()];
}

/** Sorts checksums by the algorithm that each is labelled with. The first of a kind counts. */
export function labelledChecksums(
  labelled: [algorithm: string | undefined, value: string | undefined][],
  line: number,
  warnings: Warnings,
): Partial<Record<ChecksumName, string>> {
  const checksums: Partial<Record<ChecksumName, string>> = {};
  for (const [algorithm = '', value] of labelled) {
    if (value === undefined) continue;
    const bare = algorithm.toLowerCase().replace(/[- _]/g, '');
    const name = CHECKSUMS.find((known) => known === bare);
    if (name) checksums[name] ??= value;
    else warnings.add('unsupported_checksum', line);
  }
  return checksums;
}

export const hasChecksum = (entry: ManifestEntry): boolean =>
  CHECKSUMS.some((name) => entry[name] !== undefined);

/** Adds what another part of the manifest declares about an entry's bytes. Its own values stand. */
export function addDeclared(
  entry: ManifestEntry,
  size: string | undefined,
  digests: [algorithm: string, value: string | undefined][],
  warnings: Warnings,
): void {
  const { line, source } = entry;
  const other = checked(
    { line, size, ...labelledChecksums(digests, line, warnings) },
    source,
    warnings,
  );
  if (other.warnings) entry.warnings = [...(entry.warnings ?? []), ...other.warnings];
  for (const field of ['size', ...CHECKSUMS] as const) {
    const [own, value] = [entry[field], other[field]];
    if (value === undefined || value === own) continue;
    if (own === undefined) Object.assign(entry, { [field]: value });
    else {
      const detail = `The manifest gives the ${field} as both ${own} and ${value}. Only the first was checked.`;
      warn(entry, 'conflicting_values', detail, warnings);
    }
  }
}

// Most fields are named outright, since V8 is much slower at a loop over their names.
function checked(candidate: Candidate, source: string, warnings: Warnings): ManifestEntry {
  const { line, path, id, type, name, alias, renditions, advisory } = candidate;
  const entry: ManifestEntry = { source, line };
  if (path !== undefined) entry.path = path;
  if (id !== undefined) entry.id = id;
  if (type !== undefined) entry.type = type;
  if (name !== undefined) entry.name = name;
  for (const field of detailNames)
    if (candidate[field] !== undefined) entry[field] = candidate[field];
  if (alias !== undefined) entry.alias = alias;
  if (candidate.otherSources?.length) entry.otherSources = candidate.otherSources;
  if (renditions?.length) entry.renditions = renditions;
  if (advisory) entry.advisory = advisory;
  if (candidate.origin) entry.origin = candidate.origin;
  if (candidate.private !== undefined && !NOT_PRIVATE.test(candidate.private)) entry.private = true;
  if (candidate.warnings) entry.warnings = candidate.warnings;

  const { size, md5, sha1, sha256, sha512, modified } = candidate;
  if (size !== undefined) setSize(entry, size, warnings);
  if (md5 !== undefined) setChecksum(entry, 'md5', md5, warnings);
  if (sha1 !== undefined) setChecksum(entry, 'sha1', sha1, warnings);
  if (sha256 !== undefined) setChecksum(entry, 'sha256', sha256, warnings);
  if (sha512 !== undefined) setChecksum(entry, 'sha512', sha512, warnings);
  if (modified !== undefined) setModified(entry, modified, warnings);
  return entry;
}

function setSize(entry: ManifestEntry, size: string, warnings: Warnings): void {
  const bytes = /^\d+$/.test(size) ? Number(size) : NaN;
  // Zero is how most producers say that they do not know.
  if (bytes === 0) warnings.add('zero_size', entry.line);
  else if (Number.isSafeInteger(bytes)) entry.size = bytes;
  else {
    const detail = leftOut('size', size, 'write a whole number of bytes, in digits only');
    warn(entry, 'invalid_size', detail, warnings);
  }
}

function setChecksum(
  entry: ManifestEntry,
  name: ChecksumName,
  value: string,
  warnings: Warnings,
): void {
  const digits = HEX_DIGITS[name];
  if (value.length === digits && /^[\da-fA-F]+$/.test(value)) entry[name] = value.toLowerCase();
  else {
    const detail = leftOut(name, value, `it is not ${digits} hexadecimal digits`);
    warn(entry, 'invalid_checksum', detail, warnings);
  }
}

function setModified(entry: ManifestEntry, written: string, warnings: Warnings): void {
  const date = readDate(written);
  if (date.kind === 'date') entry.modified = date.iso;
  else {
    const why = date.kind === 'ambiguous' ? 'day and month could be swapped' : 'it cannot be read';
    warn(
      entry,
      `${date.kind}_date`,
      leftOut('date', written, `${why}; write YYYY-MM-DD`),
      warnings,
    );
  }
}

function leftOut(field: string, value: string, reason: string): string {
  const shown = JSON.stringify(value.length > 140 ? `${value.slice(0, 140)}…` : value);
  return `The ${field} ${shown} was left out: ${reason}.`;
}

export function warn(
  entry: ManifestEntry,
  code: WarningKind,
  detail: string,
  warnings: Warnings,
): void {
  warnings.add(code, entry.line);
  (entry.warnings ??= []).push({ code, detail });
}
