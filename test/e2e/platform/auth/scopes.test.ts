import { beforeAll, expect, it } from 'vitest';
import { Visitor } from '../../../support/console-visitor.js';
import { nativeManifest } from '../../../support/manifests.js';
import { everyRoute } from '../../../support/routes.js';
import { writeFiles } from '../../../support/scratch.js';
import { startService } from '../../../support/service.js';

/** These take no token. Media has its own rules, which `private-files.test.ts` covers. */
const PUBLIC =
  /^\w+ \/($|\{\*path\}$|(media|health|collections|iiif|console\/assets)\/|console\/sign-in$)|^OPTIONS \/api\/uploads/;

/** Who may use each route, beside `admin`. Any route that is not here must need `admin`. */
const OPEN_TO = {
  'read upload edit': [
    'ALL /api{/*rest}',
    'GET /console',
    'ALL /console/*rest',
    'POST /console/sign-out',
  ],
  'read edit': [
    'GET /metrics',
    'GET /api/files',
    'GET /api/files/:id',
    'GET /api/aliases',
    'GET /api/export',
    'GET /api/collections',
    'GET /api/collections/:id',
    'GET /api/collections/:id/parts',
    'GET /api/roots',
    'GET /api/ingests',
    'GET /api/ingests/:id',
    'GET /api/ingests/:id/entries',
    'GET /api/ingests/:id/collections',
    'GET /api/ingests/:id/dropped',
    'GET /api/audits',
    'GET /api/audits/:id',
    'GET /api/audits/:id/findings',
    'GET /console/library',
    ...['files', 'aliases', 'collections', 'ingests', 'audits'].map(
      (list) => `GET /console/lists/${list}.csv`,
    ),
    'GET /console/files/:id',
    'GET /console/collections',
    'GET /console/collections/:id',
    'GET /console/imports',
    'GET /console/imports/:id',
    'GET /console/imports/:id/entries.csv',
    'GET /console/audits',
    'GET /console/audits/:id',
    'GET /console/audits/:id/findings.csv',
    'GET /console/cutover',
    'GET /console/cutover/:number',
    'GET /console/cutover/:number/missing.csv',
    'GET /console/cutover/:number/missing.xml',
  ],
  'read edit link': ['GET /api/files/:id/embed', 'GET /api/collections/:id/embed'],
  'edit link': ['POST /api/files/:id/links', 'POST /api/collections/:id/links'],
  'upload edit': [
    'POST /api/files',
    'POST /api/uploads',
    'HEAD /api/uploads/:id',
    'PATCH /api/uploads/:id',
    'DELETE /api/uploads/:id',
    'POST /api/uploads/:id',
    'GET /api/uploads/:id/file',
    'ALL /console/uploads',
    'ALL /console/uploads/:id',
    'POST /console/folder-check',
    'GET /console/upload',
    'POST /console/upload',
  ],
  edit: [
    'PATCH /api/files/:id',
    'POST /api/files/batch',
    'PUT /api/files/:id/content',
    'DELETE /api/files/:id',
    'DELETE /api/files/:id/links',
    'POST /api/files/:id/facts',
    'POST /api/collections',
    'PATCH /api/collections/:id',
    'DELETE /api/collections/:id',
    'DELETE /api/collections/:id/links',
    'POST /console/library',
    'GET /console/library/select',
    'POST /console/library/select',
    'POST /console/collections',
    'POST /console/collections/:id',
    'GET /console/collections/:id/revoke',
    'POST /console/collections/:id/revoke',
    'GET /console/collections/:id/delete',
    'POST /console/collections/:id/delete',
    'GET /console/collections/:id/add',
    'POST /console/collections/:id/add',
    'POST /console/files/:id',
    'POST /console/files/:id/content',
    'GET /console/files/:id/revoke',
    'POST /console/files/:id/revoke',
    'GET /console/files/:id/delete',
    'POST /console/files/:id/delete',
    'POST /console/files/:id/addresses',
    'GET /console/files/:id/addresses/remove',
    'POST /console/files/:id/addresses/remove',
  ],
};

const SCOPES = ['read', 'upload', 'edit', 'admin'];
const secrets = { nobody: 'no-such-token', link: 'a-link-token-for-tests' };
let service;
beforeAll(async () => {
  service = await startService({ STOWAGE_LINK_TOKEN: secrets.link });
  for (const scope of SCOPES) {
    secrets[scope] = (await service.ok('POST', '/api/tokens', { name: scope, scope })).token;
  }
});

async function signIn(holder: string) {
  const visitor = new Visitor(service);
  const { next } = await visitor.post('sign-in', { token: secrets[holder] });
  await visitor.get(next ?? 'sign-in');
  return visitor;
}

it('lets each scope use its routes and no others', async () => {
  // Signing out comes last, since it ends the session.
  const routes = everyRoute()
    .filter((route) => !PUBLIC.test(route))
    .sort((a, b) => Number(a.endsWith('sign-out')) - Number(b.endsWith('sign-out')));
  expect(routes).toEqual(expect.arrayContaining(Object.values(OPEN_TO).flat()));
  expect(routes).toContain('POST /api/tokens');

  const [seen, expected] = [{}, {}];
  for (const [holder, secret] of Object.entries(secrets)) {
    const visitor = await signIn(holder);
    const scripted = { 'x-csrf-token': visitor.csrf };
    for (const route of routes) {
      const [method, pattern] = route.replace('ALL', 'GET').split(' ');
      const path = pattern.replace(/[{}]/g, '').replace(/[:*]\w+/g, 'nothing');
      const isPage = path.startsWith('/console');
      const { status, next } = isPage
        ? await (method === 'GET' ? visitor.get(path) : visitor.post(path, {}, scripted))
        : await service.api(method, path, undefined, { authorization: `Bearer ${secret}` });
      const isStranger = status === 401 || /\/sign-in($|\?next=)/.test(next ?? '');
      seen[`${holder}: ${route}`] = isStranger
        ? 401
        : status === 403 || status >= 500
          ? status
          : 'let in';

      const others = Object.keys(OPEN_TO).find((key) => OPEN_TO[key].includes(route)) ?? '';
      const isKnown = isPage ? SCOPES.includes(holder) : holder !== 'nobody';
      const isAllowed = ['admin', ...others.split(' ')].includes(holder);
      expected[`${holder}: ${route}`] = !isKnown ? 401 : isAllowed ? 'let in' : 403;
    }
  }
  expect(seen).toEqual(expected);
});

it('shows no link or form in the console that the scope cannot use', async () => {
  writeFiles(service.inbox, { 'a.txt': 'a' });
  const manifest = nativeManifest(['a.txt', 'missing.txt']);
  const { entries } = await service.ingest(manifest, { aliasPrefix: '/old/' });
  await service.ok('POST', '/api/collections', { title: 'Gallery', fileIds: [entries[0].fileId] });
  await service.ok('POST', '/api/audits?wait=true');
  const admin = await signIn('admin');
  await admin.upload('imports', { 'manifest.xml': manifest });
  await admin.upload('cutover', { log: 'http://old.example/gone.jpg\n' });

  const formsOf = {
    read: /^sign-out$/,
    upload: /^(sign-out|upload)$/,
    edit: /^(?!imports|audits|cutover|tokens)/,
  };
  for (const [scope, allowedForm] of Object.entries(formsOf)) {
    const visitor = await signIn(scope);
    const pages = new Set([(await visitor.get('./')).next]);
    for (const page of pages) {
      const { status, html } = await visitor.get(page);
      expect(status, `${scope}: ${page}`).toBeLessThan(400);
      for (const [, action] of html.matchAll(/<form method="post" action="([^"]*)"/g)) {
        expect(action, `${scope}: ${page}`).toMatch(allowedForm);
      }
      for (const [, href] of html.matchAll(/<a\s[^>]*?href="([a-z]+(?:[/?][^"]*)?)"/g)) {
        pages.add(href.replaceAll('&#38;', '&'));
      }
      expect(html.includes('value="delete"'), page).toBe(
        scope === 'edit' && /value="(open|gallery)"/.test(html),
      );
    }
    expect([...pages].some((page) => page.startsWith('files/'))).toBe(scope !== 'upload');
  }
});
