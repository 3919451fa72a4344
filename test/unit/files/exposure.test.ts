import { expect, it } from 'vitest';
import { isNeverTaken, reasonToKeepPrivate } from '../../../src/files/exposure.js';

const fateOf = (path, origin) =>
  isNeverTaken(path) ? 'never' : reasonToKeepPrivate(path, origin) ? 'private' : 'public';

it.each([
  [
    'never',
    'never',
    'wp-config.php a/INDEX.PHP x.phtml get.aspx a.php. .env .git/config a\\.svn\\x.jpg a/../b.jpg',
  ],
  [
    'private',
    'private',
    'backup.sql db.sql.gz debug.log debug.log.1 error_log wp-config.php.bak shell.php.jpg',
  ],
  [
    'private',
    'private',
    'wp-config.txt web.config app.yml server.key notes.txt~ site.wpress composer.json',
  ],
  [
    'private',
    'private',
    'backup-2020.zip updraft/x.zip wc-logs/orders.csv public_html.tar.gz passwords.txt',
  ],
  ['public', 'private', 'walk.gpx press-kit.zip 1.chapters.json index.html font.woff2 README'],
  [
    'public',
    'public',
    'a.jpg A.JPEG photo.old.jpg backup-singer.mp3 blogs/talk.pdf catalogs/x.csv a.vtt a.docx',
  ],
  ['public', 'public', 'ship.log.pdf logo.svg chart.dwg clip.webm notes.txt backups/plan.pdf'],
])('linked files are %s and unlisted ones %s: %s', (linked, unlisted, paths) => {
  for (const path of paths.split(' ')) {
    expect([path, fateOf(path, 'linked'), fateOf(path, 'unlisted')]).toEqual([
      path,
      linked,
      unlisted,
    ]);
  }
});
