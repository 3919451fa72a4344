import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { beforeAll, describe, expect, it } from 'vitest';
import { Visitor } from '../../support/console-visitor.js';
import { onPostgres } from '../../support/engine.js';
import { startService, TOKEN } from '../../support/service.js';

const LINK_TOKEN = 'a-link-token-for-tests';
let service;
beforeAll(async () => {
  service = await startService({ STOWAGE_LINK_TOKEN: LINK_TOKEN });
});

const newLink = async () =>
  `sign-in${new URL((await service.ok('POST', '/api/sign-in-links')).url).search}`;

const CHANGES = [
  'sign-out',
  'library',
  'imports',
  'audits',
  'audits/x/cancel',
  'cutover',
  ...['', '/retry', '/cancel', '/delete'].map((action) => `imports/x${action}`),
  ...['', '/content', '/revoke', '/delete', '/addresses', '/addresses/remove'].map(
    (action) => `files/kept${action}`,
  ),
];

describe('signing in', () => {
  it('sends a stranger to sign in from any page, and back to it afterwards', async () => {
    const visitor = new Visitor(service);
    for (const path of ['library', 'files/x', 'imports/x/entries.csv', 'audits', 'cutover', 'x']) {
      expect((await visitor.get(path)).next).toMatch(/^\/console\/sign-in\?next=/);
    }
    const form = await visitor.get((await visitor.get('library?q=a%20b')).next);
    const { next } = await visitor.post('sign-in', { token: TOKEN, next: form.value('next') });
    expect(next).toBe('/console/library?q=a%20b');
  });

  it.each(['//other.example', 'https://other.example', '\\\\other.example', 'a/../../media'])(
    'stays in the console when asked to go on to %s',
    async (next) => {
      const answer = await new Visitor(service).post('sign-in', { token: TOKEN, next });
      expect(answer.next).toBe('/console/library');
    },
  );

  it('sets a cookie that script cannot read, that holds no token and opens no API', async () => {
    const visitor = new Visitor(service);
    const { headers } = await visitor.post('sign-in', { token: TOKEN });
    expect(headers.get('set-cookie')).toMatch(/; HttpOnly; SameSite=Lax$/);
    expect(visitor.cookie).not.toContain(TOKEN);
    expect((await visitor.get('/api/files')).status).toBe(401);
    const proxied = await visitor.post(
      'sign-in',
      { token: TOKEN },
      { 'x-forwarded-proto': 'https' },
    );
    expect(proxied.headers.get('set-cookie')).toMatch(/; Secure$/);
  });

  it('refuses the link token, at the form and for a sign-in link', async () => {
    const answer = await new Visitor(service).post('sign-in', { token: LINK_TOKEN });
    expect([answer.status, answer.headers.get('set-cookie')]).toEqual([403, null]);
    expect(answer.html).not.toContain(LINK_TOKEN);
    const authorization = `Bearer ${LINK_TOKEN}`;
    expect((await service.api('POST', '/api/sign-in-links', {}, { authorization })).status).toBe(
      403,
    );
  });

  it('lets a link in once, however many try it together, and not on HEAD', async () => {
    const link = await newLink();
    await new Visitor(service).request(link, { method: 'HEAD' });
    const answers = await Promise.all([1, 2, 3, 4].map(() => new Visitor(service).get(link)));
    expect(answers.map(({ status }) => status).sort()).toEqual([303, 403, 403, 403]);
    expect(service.output).not.toContain(link.split('=')[1]);
  });

  it('does not take a link for a session', async () => {
    const visitor = new Visitor(service);
    visitor.cookie = `stowage_session=${(await newLink()).split('=')[1]}`;
    expect(await visitor.isSignedIn()).toBe(false);
  });

  it.skipIf(onPostgres)('ends sessions and links when their time is up', async () => {
    const [visitor, link] = [await Visitor.signedIn(service), await newLink()];
    const database = new Sqlite(join(service.dataDir, 'stowage.sqlite'));
    database.prepare('UPDATE sign_ins SET expires_at = ?').run(Date.now());
    database.close();
    expect(await visitor.isSignedIn()).toBe(false);
    expect((await visitor.get(link)).text).toContain('has been used or has expired');
  });

  it('signs out on the server, so that a copy of the cookie is useless', async () => {
    const [visitor, other] = [await Visitor.signedIn(service), await Visitor.signedIn(service)];
    const { cookie } = visitor;
    await visitor.post('sign-out');
    visitor.cookie = cookie;
    expect([await visitor.isSignedIn(), await other.isSignedIn()]).toEqual([false, true]);
  });
});

describe('the guard', () => {
  it('refuses every change that does not come from a page of this session', async () => {
    const file = await service.upload('kept', { id: 'kept' });
    const [visitor, other] = [await Visitor.signedIn(service), await Visitor.signedIn(service)];
    for (const path of CHANGES) {
      const answers = [
        await visitor.post(path, { csrf: '', title: 'x' }),
        await visitor.post(path, { csrf: other.csrf }),
        await visitor.post(path, {}, { 'sec-fetch-site': 'same-site' }),
        await visitor.upload(path, { 'a.txt': 'a' }, { csrf: '', visibility: 'public' }),
        await new Visitor(service).post(path, { csrf: visitor.csrf }),
      ];
      expect(
        answers.map(({ status, next }) => next ?? status),
        path,
      ).toEqual([403, 403, 403, 403, expect.stringMatching(/^\/console\/sign-in($|\?next=)/)]);
    }
    expect(await service.all('/api/files')).toEqual([file]);
  });

  describe('given a form whose session has ended', () => {
    const referer = 'https://host.example/under/console/files/late?q=sea&notice=saved';
    const edits = { title: 'Typed & kept', alt: '', visibility: 'private' };
    const signIn = async (visitor, { next }, token = TOKEN) => {
      const form = await visitor.get(next);
      expect(form.text).toContain('nothing was saved');
      return (await visitor.post('sign-in', { token, next: form.value('next') })).next;
    };
    async function signedOut() {
      const visitor = await Visitor.signedIn(service);
      await visitor.post('sign-out');
      return visitor;
    }
    beforeAll(() => service.upload('late', { id: 'late' }));

    it('says that nothing happened, leads back, and offers to send it again', async () => {
      const visitor = await signedOut();
      const back = await signIn(visitor, await visitor.post('files/late', edits, { referer }));
      expect(back).toMatch(/^\/console\/files\/late\?q=sea&notice=unsent&unsent=[\w-]+$/);
      const page = await visitor.get(back);
      expect(page.text).toMatch(/Nothing was saved or started.*Send it again/);
      expect(Object.keys(edits).map(page.value)).toEqual(Object.values(edits));
      expect((await service.ok('GET', '/api/files/late')).visibility).toBe('public');
    });

    it('asks again before it deletes or publishes several files', async () => {
      const visitor = await signedOut();
      const confirmed = { do: 'delete', confirmed: 'true' };
      const sent = await visitor.post('library/select', confirmed, { referer });
      const page = await visitor.get(await signIn(visitor, sent));
      expect(page.html).toContain('name="do" value="delete"');
      expect(page.html).not.toContain('name="confirmed"');
    });

    it('does the same after signing in again in another tab', async () => {
      const visitor = await signedOut();
      await visitor.post('sign-in', { token: TOKEN });
      const { status, html } = await visitor.post('files/late', edits);
      const back = /href="([^"]*)">Go back/.exec(html)[1].replace('&#38;', '&');
      expect([status, (await visitor.get(back)).value('title')]).toEqual([403, edits.title]);
    });

    it('offers no upload, no long form, no forged one and none of another token', async () => {
      const { token } = await service.ok('POST', '/api/tokens', { name: 'Other', scope: 'edit' });
      const long = { title: randomBytes(4000).toString('hex') };
      for (const [send, signsInWith] of [
        [(visitor) => visitor.upload('files/late/content', { 'a.txt': 'a' })],
        [(visitor) => visitor.post('files/late', long)],
        [(visitor) => visitor.post('files/late', { title: 'x'.repeat(20_000) })],
        [(visitor) => visitor.post('files/late', { ...edits, csrf: `x${visitor.csrf}` })],
        [(visitor) => visitor.post('files/late', edits), token],
      ]) {
        const visitor = await signedOut();
        const { text } = await visitor.get(await signIn(visitor, await send(visitor), signsInWith));
        expect(text).toMatch(/Nothing was saved, uploaded or started.*Old addresses/);
        expect(text).not.toContain('Send it again');
      }
    });
  });

  it('gives every page a strict policy and keeps it out of caches', async () => {
    const visitor = await Visitor.signedIn(service);
    for (const answer of [
      await visitor.get('library'),
      await visitor.get('x'),
      await new Visitor(service).get('sign-in'),
    ]) {
      const policy = answer.headers.get('content-security-policy');
      expect(policy).toMatch(/^default-src 'none'.*frame-ancestors 'none'/);
      expect(policy).not.toMatch(/unsafe|\*|https?:|data:/);
      expect(answer.headers.get('cache-control')).toBe('no-store');
    }
  });
});

describe('over time', () => {
  it('throttles wrong tokens, even for the right one, but not links', async () => {
    const visitor = new Visitor(service);
    for (let tries = 0; tries < 10; tries += 1) await visitor.post('sign-in', { token: 'wrong' });
    const answer = await visitor.post('sign-in', { token: TOKEN });
    expect(answer.status).toBe(429);
    expect(answer.error('token')).toContain(`Try again in ${answer.headers.get('retry-after')} s`);
    await visitor.get(await newLink());
    expect(await visitor.isSignedIn()).toBe(true);
  });
});
