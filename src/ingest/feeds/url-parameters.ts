import { percentDecode } from '../../http/percent-decode.js';

// What the parameters of a URL are for, judged by their names. One that is not known is taken to
// say which file is meant.

const anyOf = (names: string): RegExp => new RegExp(`^(${names.split(' ').join('|')})$`, 'i');

/** Cache busters, and what podcast hosts add to count listeners. */
const PASSING = anyOf(
  'updated update updated_at modified mtime v ver version rev revision t ts time timestamp cb _ ' +
    'cache cachebust(er)? nocache rand utm_\\w+ ref referrer from _from via dest-id aid feed ' +
    'awCollectionId awEpisodeId awGenre in_playlist ptm_\\w+ listeningSessionID',
);
/** These are also common names for the file itself. */
const PASSING_IF_A_WORD = anyOf('source src');

/** S3, Google Cloud, Alibaba, CloudFront, Azure, Akamai, Bunny, Cloudflare, Wowza and nginx. */
const SIGNATURE = anyOf(
  'x-(amz|goog|oss)-signature signature sig sign __token__ __gda__ hdnts hdnea hdntl hmac token ' +
    'bcdn_token token-hash auth_key authorization verify wmsAuthSign jwt secure',
);
const PART_OF_SIGNATURE = anyOf(
  'x-(amz|goog|oss)-[\\w-]+ (aws|oss)AccessKeyId GoogleAccessId Key-Pair-Id KeyName Policy ' +
    'expires? exp expiry token-time token_path response-[\\w-]+ x-id nonce validfrom validto ttl',
);
const AZURE_SIGNATURE = anyOf('s[vsrptei] srt sip spr sdd ses sk(oid|tid|t|e|s|v) rsc[cdelt]');
/** nginx's secure links and their like: a hash is a signature if it comes with an end. */
const [HASH, END] = [anyOf('md5 st h hash'), anyOf('e expires? exp validto')];

const SECRET =
  /token|secret|passw|auth(?!or(?!iz))|signature|credential|session|licen[cs]e|api_?key|(^|[_-])(key|pass|pwd?|sig|code|access|hash|jwt|user(name)?|uid|member|subscriber|email)($|[_-])|(access|feed|user|private)key/i;
const SECRET_IN_PATH =
  /(\/(?:private|premium|members?|subscribers?|secret|token|auth|key)[\w-]*\/(?:[^/]+\/)?)(?=[\w=~-]*\d)[\w=~-]{12,}/i;

export interface Parameter {
  name: string;
  value: string;
  /** As it stands in the URL. */
  text: string;
}

export function parametersOf({ search }: URL): Parameter[] {
  const texts = search.slice(1).split('&').filter(Boolean);
  return texts.map((text) => {
    const [name = '', ...value] = text.split('=');
    return { name: percentDecode(name), value: percentDecode(value.join('=')), text };
  });
}

/** Also without credentials and fragment. */
function keeping(url: URL, isKept: (parameter: Parameter) => boolean): URL {
  const search = parametersOf(url)
    .filter(isKept)
    .map(({ text }) => text);
  return new URL(`${url.origin}${url.pathname}${search.length > 0 ? '?' : ''}${search.join('&')}`);
}

export const withoutCredentials = (url: URL): URL => keeping(url, () => true);

const isPassing = ({ name, value, text }: Parameter): boolean =>
  PASSING.test(name) ||
  (PASSING_IF_A_WORD.test(name) && /^[a-z_-]*$/i.test(value)) ||
  /^\d{9,13}$/.test(text);

export const withoutPassing = (url: URL): URL => keeping(url, (one) => !isPassing(one));

export function withoutSignature(url: URL): URL {
  const names = parametersOf(url).map(({ name }) => name);
  const has = (pattern: RegExp): boolean => names.some((name) => pattern.test(name));
  const parts = [
    ...(has(SIGNATURE) ? [SIGNATURE, PART_OF_SIGNATURE] : []),
    ...(has(/^sig$/) && has(/^s[ve]$/) ? [AZURE_SIGNATURE] : []),
    ...(has(HASH) && has(END) ? [HASH, END, PART_OF_SIGNATURE] : []),
  ];
  return keeping(url, ({ name }) => !parts.some((pattern) => pattern.test(name)));
}

/** A long run of letters and digits may be a token, whatever it is called. */
function isSecret({ name, value, text }: Parameter): boolean {
  const content = text.includes('=') ? value : name;
  const isOpaque = /^[\w+/=.~-]{20,}$/.test(content) && /\d[a-z]+\d/i.test(content);
  return SECRET.test(name) || (isOpaque && !/(id|list|show|feed)$/i.test(name));
}

export const withoutSecrets = (url: URL): URL =>
  keeping(withoutSignature(url), (one) => !isSecret(one));

/** Whether only those who were given the URL could fetch it. */
export const holdsSecret = (url: URL): boolean =>
  hasCredentials(url) ||
  SECRET_IN_PATH.test(url.pathname) ||
  parametersOf(withoutSecrets(url)).length < parametersOf(url).length;

export const hasCredentials = ({ username, password }: URL): boolean =>
  username !== '' || password !== '';

/** A URL as history and messages show it. */
export const shownUrl = (url: string): string =>
  withoutSecrets(new URL(url)).href.replace(SECRET_IN_PATH, '$1***');

/** A password that opened one page opens the others on its server. */
export function withCredentialsOf(from: string | undefined, to: URL | string): string {
  const [source, url] = [URL.parse(from ?? ''), new URL(to)];
  if (source?.origin === url.origin && !hasCredentials(url)) {
    Object.assign(url, { username: source.username, password: source.password });
  }
  url.hash = '';
  return url.href;
}
