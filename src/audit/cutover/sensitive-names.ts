const SCRIPT =
  /\.(?:php\d?|phps|phtml?|phar|inc|as[aphm]x?|asax|ascx|axd|cshtml|jspx?|do|action|cfml?|cgi|fcgi|pl|py|rb|sh|shtml)(?:[./;]|$)/i;
const DUMP =
  /\.(?:sql|sqlite3?|db|mdb|dump|log|bak|backup|old|orig|save|swp|wpress|env|ini|conf|cfg|config|ya?ml|pem)(?:\.(?:gz|bz2|xz|zst|zip|tar|tgz|7z|txt|\d+))*$|~$|(?:^|\/)error_log$/i;
const ARCHIVE = /\.(?:zip|gz|tgz|bz2|xz|zst|tar|7z|rar)$/i;
const BACKUP_NAME =
  /backup|dump|updraft|ai1wm|(?:^|\/)(?:www|wwwroot|public_html|htdocs|site|web|db|database|wordpress|wp-content)\./i;

/** Each of these takes a decoded path. */
export const isScript = (path: string): boolean => SCRIPT.test(path);

/** A script, a dotfile, a dump, a log, a backup or a configuration file. */
export function isSensitive(path: string): boolean {
  if (isScript(path) || /(?:^|[\\/])\.|\0/.test(path)) return true;
  // The end of the name decides, and a bound keeps the pattern's time constant.
  return DUMP.test(path.slice(-100)) || (ARCHIVE.test(path) && BACKUP_NAME.test(path));
}
