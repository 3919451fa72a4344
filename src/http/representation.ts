import type { ByteSource } from './byte-source.js';
import type { CachePolicy } from './cache-policy.js';
import { CROSS_ORIGIN_FIELDS } from './cors.js';
import { type Disposition, dispositionField } from './disposition.js';
import { toEntityTag } from './etag.js';
import { formatHttpDate, toSeconds } from './http-date.js';
import { SANDBOX_POLICY, typeTraits } from './media-type.js';
import type { Validators } from './preconditions.js';
import { Unserialisable } from './unserialisable.js';

/** Which bytes to serve. Nothing is read until the answer is known to need them. */
export interface Content {
  size: number;
  /** With or without quotes. `W/"…"` is a weak tag, against which no download can resume. */
  etag?: string;
  /** A date, or epoch milliseconds. */
  lastModified?: Date | number;
  /** A cache key for these bytes, unique in the process. Text is compressed only if it has one. */
  key?: string;
  /** Called at most once for a request. The source is closed for you. */
  open(): ByteSource | Promise<ByteSource>;
  /** Stands in for `open` on a HEAD request: rejects if the bytes could not be read now. */
  probe?(): Promise<void> | undefined;
  /** Asked before the last bytes of a descriptor are sent. `false` cuts the response short. */
  isUnchanged?(fd: number): boolean;
  /** Frees what was opened ahead of `open`, which may still be called afterwards. */
  release?(): void;
}

/** How to serve them. */
export interface Presentation extends CachePolicy {
  /** `application/octet-stream` unless given. */
  type?: string;
  /** The name to save under. */
  name?: string;
  /** By default, types that are safe to show are `inline`. */
  disposition?: Disposition;
  /** Lets any origin embed and fetch the response. */
  cors?: boolean;
  /** `false` never compresses. */
  compress?: boolean;
  /** Conditions and ranges apply only to a 200. */
  status?: number;
  /** The request fields by which this representation was chosen, such as `Accept`. */
  vary?: string;
  /** Further fields. They replace ours of the same name, except that `Vary` is added to. */
  headers?: Readonly<Record<string, string>>;
  /** Called with the length of each piece of the body that is handed to the connection. */
  onSent?: (bytes: number) => void;
}

/** Compression saves nothing below the first size, and needs too much memory above the second. */
const MIN_COMPRESSED_SIZE = 256;
const MAX_COMPRESSED_SIZE = 8 * 1024 * 1024;

const FIELD_VALUE = /^[\t -~\x80-\xff]+$/;
const CROSS_ORIGIN_LIST = Object.entries(CROSS_ORIGIN_FIELDS).flat();

/**
 * What a controller returns for the interceptors to serve. It never changes, so one instance can
 * answer many requests, and its fields are formatted only once.
 */
export class Representation extends Unserialisable implements Validators {
  readonly type: string;
  readonly etag: string | undefined;
  readonly modified: number | undefined;
  readonly modifiedText: string | undefined;
  readonly isCompressible: boolean;
  /** Alternating names and values of the fields that a 304 repeats. */
  readonly commonFields: readonly string[];
  /** Alternating names and values of the fields that describe a body. */
  readonly bodyFields: readonly string[];

  constructor(
    readonly content: Content,
    readonly presentation: Presentation = {},
  ) {
    super();
    const { size, etag, lastModified, key } = content;
    const { type = 'application/octet-stream', name, cors, vary, compress = true } = presentation;
    checkArguments(content, type, presentation.maxAge);

    this.type = type;
    this.etag = etag === undefined ? undefined : toEntityTag(etag);
    this.modified = lastModified === undefined ? undefined : toSeconds(Number(lastModified));
    this.modifiedText = this.modified === undefined ? undefined : formatHttpDate(this.modified);

    const traits = typeTraits(type);
    const isWorthCompressing = size >= MIN_COMPRESSED_SIZE && size <= MAX_COMPRESSED_SIZE;
    this.isCompressible =
      compress && key !== undefined && traits.compressible && isWorthCompressing;

    const common = cors ? [...CROSS_ORIGIN_LIST] : [];
    if (this.isCompressible) common.push('Vary', 'Accept-Encoding');
    if (vary !== undefined) common.push('Vary', vary);
    this.commonFields = common;

    const disposition = presentation.disposition ?? (traits.inline ? 'inline' : 'attachment');
    const body = ['X-Content-Type-Options', 'nosniff'];
    body.push('Content-Disposition', dispositionField(disposition, name));
    if (!traits.passive) body.push('Content-Security-Policy', SANDBOX_POLICY);
    this.bodyFields = body;
  }
}

/**
 * Bytes that are costly to make, such as a resized picture. The validators are known, so a 304 or
 * 412 needs no more; any other answer is decided afresh from what `make` gives.
 */
export class DeferredRepresentation extends Representation {
  constructor(
    facts: Pick<Content, 'etag' | 'lastModified' | 'release'>,
    presentation: Presentation,
    readonly make: () => Promise<Representation>,
  ) {
    const open = (): never => {
      throw new TypeError('A deferred representation has no bytes of its own.');
    };
    super({ ...facts, size: 0, open }, presentation);
  }
}

function checkArguments({ size, lastModified }: Content, type: string, maxAge = 0): void {
  if (!Number.isSafeInteger(size) || size < 0) {
    throw new TypeError(`size must be a whole number of bytes, not ${size}`);
  }
  if (!Number.isFinite(Number(lastModified ?? 0))) {
    throw new TypeError('lastModified must be a valid date or epoch milliseconds');
  }
  if (!FIELD_VALUE.test(type)) {
    throw new TypeError(`type must be a media type, not ${JSON.stringify(type)}`);
  }
  if (!(maxAge >= 0)) throw new TypeError(`maxAge must be 0 or more seconds, not ${maxAge}`);
}
