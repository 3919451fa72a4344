import type { EntryStatus } from '../../ingest/ingest-status.js';
import type { RepairKind, WarningKind } from '../../ingest/xml/tallies.js';
import { inWords } from '../markup/format.js';

const DIALECTS: Partial<Record<string, string>> = {
  native: 'Stowage manifest',
  wxr: 'WordPress export',
  feed: 'RSS or Atom feed',
  sitemap: 'Sitemap',
  'bucket-listing': 'Bucket listing',
  'archive-org': 'Internet Archive files',
  metalink: 'Metalink',
  mets: 'METS',
  folder: 'Folder',
  custom: 'Your mapping',
};

const TALLIES: Record<RepairKind | WarningKind, string> & Partial<Record<string, string>> = {
  junk_before_root: 'Text before the XML was skipped',
  wrong_encoding_declared: 'The declared encoding was wrong',
  invalid_utf8: 'Bytes that are not UTF-8 were read as Windows-1252',
  undecodable_bytes: 'Bytes could not be decoded',
  forbidden_character: 'A character that XML forbids was removed',
  forbidden_reference: 'A reference to a forbidden character was removed',
  surrogate_pair: 'Two halves of a character were joined',
  lone_surrogate: 'Half a character was removed',
  html_entity: 'An HTML entity was decoded',
  bare_ampersand: 'A bare & was kept as text',
  unknown_entity: 'An unknown entity was kept as text',
  internal_entity: 'A declared entity was expanded',
  unexpanded_entity: 'An external or large entity was kept as text',
  stray_cdata_end: 'A stray ]]> was kept as text',
  stray_less_than: 'A < that starts no tag was kept as text',
  unescaped_html: 'HTML that is not well formed was repaired',
  junk_after_root: 'Text after the XML was skipped',
  damage_skipped: 'Damage was skipped, with any record that it is in',
  encoding_suspect: 'Text may be in the wrong encoding',
  missing_source: 'A record without a path or URL was left out',
  mapping_field_unmatched: 'A field of the mapping matched nothing',
  invalid_size: 'A size that is not a number was left out',
  zero_size: 'A size of zero is not checked',
  invalid_checksum: 'A malformed checksum was left out',
  unsupported_checksum: 'A checksum of an unknown kind was left out',
  invalid_date: 'An unreadable date was left out',
  ambiguous_date: 'An ambiguous date was left out',
  invalid_metadata: 'Metadata is damaged, so resized copies may be missing',
  value_shortened: 'A long value was shortened',
  conflicting_values: 'Files with two different sizes or checksums',
  checksum_not_checked: 'Checksums that could not be checked',
  listing_truncated: 'This is one page of a listing: ingest the others too',
  key_encoding_late: 'The listing says too late that its keys are encoded: split it into pages',
  no_attachments: 'The export lists no attachments: export “All content” to get them',
  linked_files_left: 'A linked file was not taken: ingest again with linked files',
  external_files_linked: 'A file on another site is linked, and was not taken',
  stream_left: 'A stream, or an address that is not on the web, was not taken',
  feed_pages_loop: 'A page of the feed links back to an earlier one',
  feed_urls_kept: 'A file failed or is not public, so the feed keeps its old URL',
  feed_items_withheld: 'A draft or blocked item was left out of the published feed',
  feed_not_published: 'The feed was not read in full, so it was not published',
  feed_private: 'The feed’s URL holds a password or a token, so the feed is private',
  feed_address_unknown: 'The feed’s old address is not known: give its file an alias',
  feed_address_taken: 'An old address of the feed belongs to another file or a route',
  feed_without_public_url: 'STOWAGE_PUBLIC_URL is not set, so the feed’s URLs may not work',
  feed_kept: 'The stored feed is newer or was replaced here, and was kept',
  feed_deleted: 'The feed was deleted here, and was not published again',
  feed_has_more_pages: 'The feed has more pages, which were not read',
};

/** The warnings of entries, which an ingest adds up. */
const ENTRY_TALLIES: Partial<Record<string, string>> = {
  scripts_left_out: 'A script or dotfile was left out',
  private_denied: 'A file that .htaccess denied to visitors is private',
  private_sensitive: 'A dump, log, backup or configuration file is private',
  private_unknown_type: 'An unlisted file of an unusual type is private',
  private_like_another: 'A file that may be a copy of a private or replaced one is private',
  private_declared: 'A file that the manifest marks as not public is private',
  private_when_deleted: 'A file that may have been private when it was deleted came back private',
  second_address: 'A logged address gives a file that is already here, and now goes with it',
  source_already_here: 'A source is already here as another file, so there are two',
  same_bytes_as_private: 'A new public file has the same bytes as a private one',
  mode_changed: 'A file that was served in place is copied into the store',
  file_moved: 'A file has moved, and keeps its id, visibility and old addresses',
  rendition_outdated: 'A resized copy may show a replaced picture, and the new one stands in',
  main_file_lost: 'A picture’s main file is missing, and a resized copy stands in',
  rendition_missing: 'A resized copy could not be had, and the full picture stands in',
  rendition_kept: 'A resized copy could not be updated',
  renditions_left_out: 'Some resized copies of a picture were left out',
  alias_taken:
    'An old address belongs to another file: if items share paths, put {dir} in the prefix or template',
  alias_hidden: 'An old address is one of Stowage’s own',
  invalid_alias: 'An old address cannot be used',
  file_deleted: 'A file that was deleted here was skipped',
  visibility_kept: 'A visibility that was set here was kept',
  size_mismatch: 'A file does not have its declared size',
  checksum_mismatch: 'A file does not have its declared checksum',
  private_role_not_found:
    'No file has one of the private roles, so it hid nothing: check its spelling',
  no_longer_listed:
    'A file that the manifest no longer lists has left its collection, and is still served',
  collection_kept: 'The manifest was not read in full, so its collection was left as it was',
  collection_already_here:
    'A collection of the export is here with edits or more files, and was left as it was',
  not_enough_space: 'The store has too little free space',
};

const DRY_RUN_OUTCOMES: Record<EntryStatus, string> = {
  pending: 'Not checked',
  created: 'To create',
  updated: 'To update',
  unchanged: 'Unchanged',
  skipped: 'To skip',
  failed: 'Would fail',
};

export const dialectName = (dialect: string | null): string =>
  dialect === null ? 'Not known' : (DIALECTS[dialect] ?? dialect);

export const tallyName = (kind: string): string =>
  TALLIES[kind] ?? ENTRY_TALLIES[kind] ?? inWords(kind);

export const outcomeName = (status: EntryStatus, dryRun: boolean): string =>
  dryRun ? DRY_RUN_OUTCOMES[status] : inWords(status);
