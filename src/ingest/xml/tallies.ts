import type { Tally } from '../manifest.js';

export type RepairKind =
  | 'junk_before_root'
  | 'wrong_encoding_declared'
  | 'invalid_utf8'
  | 'undecodable_bytes'
  | 'forbidden_character'
  | 'forbidden_reference'
  | 'surrogate_pair'
  | 'lone_surrogate'
  | 'html_entity'
  | 'bare_ampersand'
  | 'unknown_entity'
  | 'internal_entity'
  | 'unexpanded_entity'
  | 'stray_cdata_end'
  | 'stray_less_than'
  | 'unescaped_html'
  | 'junk_after_root';

export type WarningKind =
  | 'encoding_suspect'
  | 'damage_skipped'
  | 'missing_source'
  | 'mapping_field_unmatched'
  | 'invalid_size'
  | 'zero_size'
  | 'invalid_checksum'
  | 'unsupported_checksum'
  | 'conflicting_values'
  | 'checksum_not_checked'
  | 'value_shortened'
  | 'invalid_date'
  | 'ambiguous_date'
  | 'invalid_metadata'
  | 'listing_truncated'
  | 'key_encoding_late'
  | 'no_attachments'
  | 'linked_files_left'
  | 'external_files_linked'
  | 'stream_left'
  | 'feed_has_more_pages';

/** Counts events by kind and remembers where each kind first came. */
export class Tallies<Kind extends string> {
  private readonly byKind = new Map<Kind, Tally>();

  add(kind: Kind, line: number, count = 1): void {
    const tally = this.byKind.get(kind);
    if (!tally) this.byKind.set(kind, { kind, count, firstLine: line });
    else {
      tally.count += count;
      tally.firstLine = Math.min(tally.firstLine, line);
    }
  }

  has(kind: Kind): boolean {
    return this.byKind.has(kind);
  }

  list(): Tally[] {
    return [...this.byKind.values()]
      .map((tally) => ({ ...tally }))
      .sort((a, b) => a.firstLine - b.firstLine || (a.kind < b.kind ? -1 : 1));
  }
}

export type Repairs = Tallies<RepairKind>;
export type Warnings = Tallies<WarningKind>;
