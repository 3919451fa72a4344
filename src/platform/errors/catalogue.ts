/** Every error code the service gives, with its HTTP status and title. Codes are stable. */
export const catalogue = {
  // Requests
  invalid_request: [400, 'Invalid request'],
  invalid_id: [400, 'Invalid file id'],
  unauthorized: [401, 'Token required'],
  forbidden: [403, 'Not allowed'],
  not_found: [404, 'Not found'],
  method_not_allowed: [405, 'Method not allowed'],
  request_timeout: [408, 'Request stalled'],
  conflict: [409, 'Not possible now'],
  too_large: [413, 'Too large'],
  unsupported_media_type: [415, 'Wrong type of body'],

  // Files and media
  file_not_found: [404, 'No such file'],
  id_conflict: [409, 'Id already in use'],
  alias_taken: [409, 'Alias already in use'],
  alias_hidden: [409, 'Alias hidden by a route'],
  invalid_alias: [400, 'Invalid alias'],
  file_in_place: [409, 'File is served in place'],
  invalid_link: [403, 'Link is wrong, expired or revoked'],
  precondition_failed: [412, 'Precondition failed'],
  range_not_satisfiable: [416, 'Range not satisfiable'],
  invalid_variant: [400, 'Invalid picture option'],
  variant_unavailable: [422, 'File has no such variant'],
  picture_unreadable: [422, 'Picture cannot be read'],
  picture_too_large: [422, 'Picture is too large to resize'],
  not_playable: [422, 'File cannot be played'],
  subtitles_unreadable: [422, 'Subtitles cannot be read'],

  // Manifests
  invalid_mapping: [400, 'Invalid mapping'],
  manifest_damaged: [422, 'Manifest is damaged'],
  manifest_not_xml: [422, 'Manifest is not XML'],
  manifest_unrecognised: [422, 'Manifest format not recognised'],
  manifest_empty: [422, 'Manifest lists no files'],
  limit_exceeded: [422, 'Manifest is past a limit'],

  // Entries
  invalid_source: [422, 'Source cannot be used'],
  source_not_found: [422, 'Source not found'],
  source_outside_root: [422, 'Source is outside the root'],
  source_not_a_file: [422, 'Source is not a regular file'],
  source_unreadable: [422, 'Source cannot be read'],
  source_changed: [409, 'Source has changed'],
  checksum_mismatch: [422, 'Checksum differs from the manifest'],
  size_mismatch: [422, 'Size differs from the manifest'],
  host_not_allowed: [422, 'Host is not allowed'],
  download_failed: [422, 'Download failed'],

  // The service
  internal_error: [500, 'Internal error'],
  busy: [503, 'Too busy'],
  worker_only: [503, 'Node is only a worker'],
  root_unavailable: [503, 'Root is not available'],
  bytes_missing: [503, 'Bytes are missing'],
  storage_unavailable: [503, 'Storage is not available'],
  database_unavailable: [503, 'Database is not available'],
  storage_full: [507, 'Storage is full'],
} as const satisfies Record<string, readonly [status: number, title: string]>;

export type ProblemCode = keyof typeof catalogue;
