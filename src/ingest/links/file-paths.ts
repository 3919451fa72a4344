import mime from 'mime-types';

const EXTENSION = /\.((?=\d*[a-z])[a-z\d]{1,12})$/i;
const PAGE_OR_SCRIPT =
  /^([sxp]?html?|php\d?|phps|phar|as[phm]x?|axd|jspx?|cf[mc]|cgi|pl|do|action|[mc]?js)$/;
/** As in /go/example.com. */
const DOMAIN = /^(com|org|net|edu|gov|info|io|co|uk|de|fr|nl|eu)$/;
/** WordPress makes these on request, and their last part can hold a dot. */
const GENERATED = /\/(author|tag|category|wp-json|wp-admin)\/|sitemap[\w-]{0,80}\.x[ms]l$/;

/** Whether a URL's path names a file, and not a page or a script. */
export function isFilePath(path: string): boolean {
  const extension = EXTENSION.exec(path.slice(-13))?.[1]?.toLowerCase();
  if (extension === undefined || PAGE_OR_SCRIPT.test(extension)) return false;
  if (/\/(wp-content|uploads|files|downloads?)\//.test(path)) return true;
  if (DOMAIN.test(extension)) return false;
  const type = mime.types[extension];
  if (type !== undefined && /^(image|audio|video)\/|pdf$/.test(type)) return true;
  return !GENERATED.test(path) && (type !== undefined || extension.length <= 4);
}
