import * as parse from './parsers.js';

export interface Declaration<T> {
  meaning: string;
  /** The text used when the setting is absent or empty. */
  fallback: string;
  parse: parse.Parser<T>;
}

function setting<T>(meaning: string, fallback: string, parser: parse.Parser<T>): Declaration<T> {
  return { meaning, fallback, parse: parser };
}

function optional<T>(meaning: string, parser: parse.Parser<T>): Declaration<T | null> {
  return setting(meaning, '', parse.optional(parser));
}

/** Every setting. `dataDir` is the variable `STOWAGE_DATA_DIR` and the flag `--data-dir`. */
export const declarations = {
  dataDir: setting('where the SQLite database and the disk store are kept', './data', parse.path),
  host: setting('address to listen on', '127.0.0.1', parse.anyText),
  port: setting('port to listen on; 0 picks a free one', '3000', parse.integer(0, 65_535)),
  processes: setting(
    'processes that answer media requests, beside the first; 0 leaves that to the first',
    'auto',
    parse.processCount,
  ),
  token: optional("administrator's token; made on first start if absent", parse.token),
  linkToken: optional('token that can only make links and embed markup', parse.token),
  roots: setting('name=directory pairs that manifests may read from', '', parse.roots),
  publicUrl: optional('base of every URL handed out', parse.httpUrl),
  corsOrigins: setting('origins whose pages may call the API', '', parse.list(parse.origin)),
  trustedProxies: setting(
    'addresses or ranges of proxies whose X-Forwarded-For is believed',
    '',
    parse.list(parse.ipRange),
  ),
  maxAge: setting('default cache lifetime in seconds', '2592000', parse.integer(0, 2 ** 31 - 1)),
  notFoundFile: optional('file sent as the body of a 404 from /media', parse.path),
  aliasRedirect: setting('answer old addresses with a 301', 'false', parse.boolean),
  memoryCacheBytes: setting('memory for small stored files', '64MiB', parse.byteSize),
  stallTimeout: setting(
    'seconds a client may stop reading or sending; 0 for no limit',
    '120',
    parse.integer(0, 86_400),
  ),
  outageGrace: setting(
    'seconds that known public files are still served while PostgreSQL is away',
    '300',
    parse.integer(0, 604_800),
  ),
  historyDays: setting('days that finished ingests and audits are kept', '90', parse.integer(0)),
  logLevel: setting(
    'least severe level that is logged',
    'info',
    parse.oneOf('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'),
  ),

  auditEvery: optional('time from one scheduled audit to the next, such as 30d', parse.duration),
  auditRate: setting(
    'bytes a second that an audit may read; 0 for no limit',
    '100MiB',
    parse.byteSize,
  ),

  fetchHosts: setting('hosts that manifests may download from', '', parse.list(parse.hostAndPort)),
  fetchPerHost: setting('downloads at once from one host', '4', parse.integer(1, 64)),
  fetchTimeout: setting('seconds a download may stay silent', '30', parse.integer(1, 3600)),
  fetchInsecureHosts: setting(
    'hosts whose old TLS or bad certificate is accepted',
    '',
    parse.list(parse.hostAndPort),
  ),
  fetchTrustProxy: setting(
    'let the proxy look up the hosts to download from',
    'false',
    parse.boolean,
  ),

  imageWidths: setting(
    'widths that a picture can be resized to',
    '16,32,48,64,96,128,256,384,640,750,828,1080,1200,1920,2048,3840',
    parse.ascendingIntegers(1, 16_000),
  ),
  imageQualities: setting(
    'qualities that a picture can be encoded at',
    '30,50,65,75,85,95,100',
    parse.ascendingIntegers(1, 100),
  ),
  imagePresets: setting('named crops, as JSON, beside "thumb"', '{}', parse.imagePresets),
  imageCacheBytes: setting('disk space for picture variants', '1GiB', parse.byteSize),
  imageMemoryBytes: setting('memory for making picture variants', '2GiB', parse.byteSize),
  imageMaxPixels: setting('most pixels in a picture to resize', '268402689', parse.integer(1)),
  iiifMaxSide: setting(
    'largest width and height of an IIIF image',
    '5000',
    parse.integer(512, 16_000),
  ),

  convert: setting(
    'make copies of video and sound that browsers cannot play',
    'true',
    parse.boolean,
  ),
  convertMaxBytes: setting('largest file to convert, and largest copy', '8GiB', parse.byteSize),
  convertMaxTime: setting('longest that one conversion may take', '4h', parse.duration),

  databaseUrl: optional('PostgreSQL to use in place of SQLite', parse.postgresUrl),
  s3Bucket: optional('S3 bucket to use in place of the disk store', parse.anyText),
  s3Endpoint: optional('address of an S3 service other than AWS', parse.httpUrl),
  role: setting('what this node does', 'all', parse.oneOf('all', 'serve', 'worker')),
  settingsChange: setting(
    'start although running nodes have other settings',
    'false',
    parse.boolean,
  ),
  adoptStore: setting(
    'start with a store that was not paired with this database',
    'false',
    parse.boolean,
  ),
};

export type SettingName = keyof typeof declarations;

const words = (name: string): string[] => name.split(/(?=[A-Z])/);

export const variableOf = (name: SettingName): string =>
  `STOWAGE_${words(name).join('_').toUpperCase()}`;

export const flagOf = (name: SettingName): string => `--${words(name).join('-').toLowerCase()}`;

export const settingNames = Object.keys(declarations) as SettingName[];
