import type { Note } from '../platform/errors/note.js';
import { typeByName } from './content/content-type.js';

// What may be published of the files that a manifest does not list. A link is a stranger's text,
// and a folder holds whatever was left in it, so neither shows that a file was meant to be seen.

const words = (list: string): Set<string> => new Set(list.split(' '));

const SCRIPTS = words(
  'php php3 php4 php5 php6 php7 php8 phps phtml pht phar inc asp aspx ashx asmx asa asax ascx cshtml ' +
    'vbhtml phtm axd do action cfml jsp jspx cfm cfc cgi fcgi pl pm py pyc rb sh bash shtml ps1 bat cmd',
);
const SECRETS = words(
  'sql sqlite sqlite3 db mdb accdb dump log bak backup bkp old orig save swp tmp wpress jpa daf ' +
    'ini conf cnf cfg config env yml yaml toml properties pem key p12 pfx ppk kdbx htpasswd',
);
const SECRET_NAME =
  /^(error[._-]log|access[._-]log|php_errorlog|id_(rsa|dsa|ecdsa|ed25519)|htpasswd|(composer|package|package-lock|auth|credentials?|secrets?|config|settings)\.(json|lock|xml|js|txt))\b|^wp-config|~$/;
/** In the name or the folders of anything that is no picture, sound or video. */
const SECRET_WORD =
  /(^|[^a-z])(back_?ups?|backwpup|backupbuddy|dumps?|logs|debug|updraft|ai1wm|wpvivid|snapshots|passwords?|wp-personal-data-exports)([^a-z]|$)/;
const ARCHIVES = words('gz bz2 xz zst zip tar tgz 7z rar');
/** The playlist is the video, as far as a player is concerned. */
const STREAMS = words('m3u8 mpd');
const DOCUMENTS = words(
  'pdf txt rtf csv tsv md doc docx dot dotx xls xlsx ppt pptx pps ppsx odt ods odp odg pages numbers ' +
    'epub mobi azw3 djvu xps oxps ps eps vtt srt ssa ass sbv ttml',
);

/** A script's own address, or one below it such as `/get.php/5`. Every `path` here is decoded. */
export const isScript = (path: string): boolean =>
  namesIn(path).some((name) => SCRIPTS.has(endingsOf([name.replace(/;.*/s, '')]).at(-1) ?? ''));

/** Whatever a stranger's link to it must not publish. */
export const isSensitive = (path: string): boolean =>
  isNeverTaken(path) ||
  isScript(path) ||
  path.includes('\0') ||
  reasonToKeepPrivate(path, 'linked') !== null;

/** Scripts and dotfiles, which a web server runs or hides. */
export function isNeverTaken(path: string): boolean {
  const names = namesIn(path);
  return names.some((name) => name.startsWith('.')) || SCRIPTS.has(endingsOf(names).at(-1) ?? '');
}

/** Why a file must start private, or `null`. */
export function reasonToKeepPrivate(path: string, origin: 'linked' | 'unlisted'): Note | null {
  const names = namesIn(path);
  const endings = endingsOf(names);
  const last = endings.at(-1) ?? '';
  const isMedia = /^(image|audio|video)\//.test(typeByName(`file.${last}`) ?? '');
  const isDocument = DOCUMENTS.has(last);
  // `photo.old.jpg` is a picture, whereas `site.sql.gz` and `debug.log.1` are what they were before.
  const telling = isMedia || (isDocument && last !== 'txt') ? [] : endings;
  const mayBeBackup = !isMedia && (!isDocument || /^(txt|csv|tsv)$/.test(last));
  const isSecret =
    endings.some((ending) => ending.startsWith('php')) ||
    telling.some((ending) => SECRETS.has(ending) || SCRIPTS.has(ending)) ||
    (!isMedia && SECRET_NAME.test(names.at(-1) ?? '')) ||
    (mayBeBackup && names.some((name) => SECRET_WORD.test(name))) ||
    (ARCHIVES.has(last) &&
      /^(www|wwwroot|htdocs|public_html|site|web|db|database|wordpress|wp-content)\./.test(
        names.at(-1) ?? '',
      ));
  if (isSecret) {
    const detail =
      'This looks like a dump, a log, a backup or a configuration file, so it is private.';
    return { code: 'private_sensitive', detail };
  }
  if (origin === 'linked' || isMedia || isDocument || STREAMS.has(last)) return null;
  const detail =
    'Nothing lists this file, and it is no picture, sound, video, subtitle or document, so it is private.';
  return { code: 'private_unknown_type', detail };
}

function namesIn(path: string): string[] {
  const names = path.toLowerCase().split(/[\\/]/);
  return names.filter((name) => name !== '' && name !== '.');
}

function endingsOf(names: string[]): string[] {
  const endings = (names.at(-1) ?? '').split('.').slice(1);
  return endings.map((ending) => ending.trim()).filter(Boolean);
}
