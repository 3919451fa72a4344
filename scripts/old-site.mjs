// Plays the old server of a site for the "site" stage of .ci/run: it serves a document root on
// the loopback, and refuses scripts, dotfiles and folders whose .htaccess denies everyone.
//
//   node scripts/old-site.mjs DOCUMENT_ROOT

import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import express from 'express';

const root = resolve(process.argv[2]);

function isDenied(path) {
  for (let folder = dirname(path); folder.startsWith(root); folder = dirname(folder)) {
    const rules = join(folder, '.htaccess');
    if (existsSync(rules) && /deny from all/i.test(readFileSync(rules, 'utf8'))) return true;
  }
  return path.endsWith('.php');
}

const server = express()
  .use((request, response, next) => {
    if (isDenied(join(root, decodeURIComponent(request.path)))) response.sendStatus(403);
    else next();
  })
  .use(express.static(root, { dotfiles: 'deny', index: false, redirect: false }))
  .listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
