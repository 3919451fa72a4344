import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { ask, problemCode } from '../../support/raw-client.js';
import { eventually, type Service, startService, TOKEN } from '../../support/service.js';
import { REAL_ROW_CACHE } from '../../support/timings.js';

const LINK_TOKEN = 'a-link-token-for-tests';
const photo = readFileSync('examples/demo/media/dawn.jpg');
let service: Service;

beforeAll(async () => {
  service = await startService({
    ...REAL_ROW_CACHE,
    STOWAGE_LINK_TOKEN: LINK_TOKEN,
    STOWAGE_LOG_LEVEL: 'debug',
  });
});

const privateFile = () => service.upload('secret', { name: 'a.txt', visibility: 'private' });

async function linkTo(id: string, expiresIn = 600) {
  const link = await service.ok('POST', `/api/files/${id}/links`, { expiresIn });
  return { ...link, token: new URL(link.url).searchParams.get('token') };
}

test('once private, a file answers as a deleted one does, whatever is cached or asked', async () => {
  const file = await service.upload(photo, { name: 'a.jpg' });
  await service.ok('PATCH', `/api/files/${file.id}`, { aliases: ['/old.jpg'] });
  const urls = [file.url, file.versionedUrl, `${file.url}?w=16`, `${service.url}/old.jpg`];
  for (const url of urls) expect((await ask(url)).status).toBe(200);

  async function everyAnswer() {
    const answers = [];
    for (const url of [...urls, `${file.url}?w=wide`]) {
      for (const method of ['GET', 'HEAD', 'POST', 'OPTIONS']) {
        for (const asking of [
          {},
          { 'if-none-match': `"${file.sha256}"` },
          { 'if-match': '"other"' },
          { range: 'bytes=99999999-' },
          { authorization: `Bearer ${LINK_TOKEN}` },
          { authorization: 'Bearer not-the-admin-token' },
        ]) {
          const { status, headers, body } = await ask(url, asking, method);
          answers.push({ status, headers: { ...headers, date: '' }, body: body.toString() });
        }
      }
    }
    return answers;
  }

  await service.ok('PATCH', `/api/files/${file.id}`, { visibility: 'private' });
  const whilePrivate = await everyAnswer();
  await service.ok('DELETE', `/api/files/${file.id}`);

  expect(whilePrivate[0]!.status).toBe(404);
  expect(whilePrivate).toEqual(await everyAnswer());
});

test("the administrator's token reads it, and is checked again on each use", async () => {
  const file = await privateFile();
  const { body, headers } = await ask(file.versionedUrl, { authorization: `Bearer ${TOKEN}` });
  expect([body.toString(), headers['cache-control']]).toEqual(['secret', 'private, no-cache']);
  expect((await ask(file.url)).status).toBe(404);
});

test('a link is cached privately, and never past its expiry', async () => {
  const file = await privateFile();
  const { token, expiresAt } = await linkTo(file.id);

  for (const url of [`${file.url}?token=${token}`, `${file.versionedUrl}&token=${token}`]) {
    for (const asking of [{}, { 'if-none-match': '*' }, { range: 'bytes=0-1' }]) {
      const { status, headers } = await ask(url, asking);
      const maxAge = /^private, max-age=(\d+), must-revalidate$/.exec(
        headers['cache-control']!,
      )![1];
      expect(status).toBeLessThan(400);
      expect(Date.parse(headers.date!) + 1000 * Number(maxAge)).toBe(Date.parse(expiresAt));
      expect(Date.parse(headers.expires!)).toBe(Date.parse(expiresAt));
    }
  }

  const policy = async (more = '') =>
    (await ask(`${file.url}?token=${token}${more}`)).headers['cache-control'];
  expect(await policy('&v=stale')).toBe('private, no-cache');
  await service.ok('PATCH', `/api/files/${file.id}`, { maxAge: 5 });
  expect(await policy()).toBe('private, max-age=5, must-revalidate');
  await service.ok('PATCH', `/api/files/${file.id}`, { maxAge: 0 });
  expect(await policy()).toBe('private, no-cache, no-store, must-revalidate');
});

test('one link covers variants and old addresses, where options are strict', async () => {
  const file = await service.upload(photo, { name: 'a.jpg', visibility: 'private' });
  await service.ok('PATCH', `/api/files/${file.id}`, { aliases: ['/members?id=7'] });
  const { token } = await linkTo(file.id);

  const old = `${service.url}/members?id=7&token=${token}`;
  expect((await ask(old)).body.equals(photo)).toBe(true);
  const variant = await ask(`${old}&w=16`);
  expect(variant.body.length).toBeLessThan(photo.length);
  expect(variant.headers['cache-control']).toMatch(/^private, max-age/);
  expect(problemCode(await ask(`${old}&w=wide`))).toBe('invalid_variant');
});

test('a wrong, borrowed, revoked or expired link is a 403, before any condition', async () => {
  const [file, other] = [await privateFile(), await privateFile()];
  const revoked = await linkTo(file.id);
  expect((await ask(revoked.url)).status).toBe(200);
  await service.ok('DELETE', `/api/files/${file.id}/links`);
  const expired = await linkTo(file.id, 1);
  await eventually(() => Date.now() > Date.parse(expired.expiresAt));
  const prolonged = expired.token.replace(/^\d/, '9');

  const borrowed = (await linkTo(other.id)).token;
  for (const token of ['', 'wrong', TOKEN, borrowed, revoked.token, expired.token, prolonged]) {
    const reply = await ask(`${file.url}?token=${token}`, { 'if-none-match': '*' });
    expect([reply.status, problemCode(reply)]).toEqual([403, 'invalid_link']);
    expect(reply.headers).toMatchObject({
      'cache-control': 'no-store',
      'access-control-allow-origin': '*',
    });
  }

  await ask(`${service.url}/media/last-request`);
  await eventually(() => service.output.includes('last-request'));
  for (const token of [TOKEN, borrowed, revoked.token]) expect(service.output).not.toContain(token);
});

test('a token on a public file is ignored', async () => {
  const file = await service.upload('open', { name: 'a.txt' });
  const { status, headers } = await ask(`${file.url}?token=left-over`);
  expect([status, headers['cache-control']]).toEqual([200, expect.stringMatching(/^public/)]);
});
