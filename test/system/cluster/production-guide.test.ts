import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { ask } from '../../support/raw-client.js';
import { untilPortIsFree } from '../../support/daemon.js';
import { startNginx } from '../../support/nginx.js';
import { sparePort } from '../../support/ports.js';
import { describeWith } from '../../support/programs.js';
import { atEnd } from '../../support/scratch.js';
import { runCli, sha256, startService, TOKEN, type Service } from '../../support/service.js';

const guide = readFileSync(new URL('../../../docs/production.md', import.meta.url), 'utf8');
const example = /```nginx\n(.*?)```/s.exec(guide)![1];
const admin = { authorization: `Bearer ${TOKEN}` };

describeWith('nginx', 'the nginx example in the production guide', () => {
  let service: Service;
  let site: string;

  async function startBoth(): Promise<void> {
    const port = await sparePort();
    const nginx = await startNginx(({ listen }) =>
      example.replace('listen 80', `listen ${listen}`).replace(':3000', `:${port}`),
    );
    atEnd(() => nginx.close());
    site = nginx.url;
    service = await startService({ STOWAGE_PORT: port, STOWAGE_PUBLIC_URL: `${site}/assets` });
  }

  beforeAll(() => untilPortIsFree(startBoth));

  it('takes a large upload, and serves it with ranges and conditions under the prefix', async () => {
    const bytes = randomBytes(5 * 1024 * 1024);
    const name = encodeURIComponent('100% größe #1?.mp4');
    const { url } = await service.ok('POST', `${site}/assets/api/files?name=${name}`, bytes);
    expect(url.startsWith(`${site}/assets/media/`)).toBe(true);

    const whole = await ask(url);
    expect(sha256(whole.body)).toBe(sha256(bytes));
    const part = await ask(url, { range: 'bytes=-10', 'if-range': whole.headers.etag });
    expect([part.status, part.body]).toEqual([206, bytes.subarray(-10)]);
    expect((await ask(url, { 'if-none-match': whole.headers.etag })).status).toBe(304);
  });

  it('serves the longest name, and a long old address', async () => {
    const name = `${'漢'.repeat(496)}.txt`;
    const { id, url } = await service.upload('long', { name });
    const path = `/wp-content/uploads/${'字'.repeat(1000)}.txt`;
    await service.ok('PATCH', `/api/files/${id}`, { aliases: [path] });
    for (const address of [url, site + encodeURI(path)]) {
      const { status, headers } = await ask(address);
      expect(status).toBe(200);
      expect(headers['content-disposition']).toContain(encodeURIComponent(name));
    }
  });

  it('serves private links and old addresses', async () => {
    await service.upload('secret', { id: 'private', visibility: 'private' });
    const link = await service.ok('POST', '/api/files/private/links', { expiresIn: 600 });
    expect(String((await ask(link.url)).body)).toBe('secret');

    const path = '/wp-content/uploads/caf%C3%A9%20a%3Fb.txt';
    await service.upload('old', { id: 'old' });
    await service.ok('PATCH', '/api/files/old', { aliases: [{ host: null, path }] });
    expect(String((await ask(site + path)).body)).toBe('old');
  });

  it('keeps an ingest, the commands and the API pages under the prefix', async () => {
    const { headers } = await service.api('POST', `${site}/assets/api/ingests`, '<manifest/>');
    const ingest = new URL(headers.get('location'), `${site}/assets/api/ingests`);
    expect((await ask(ingest.href, admin)).status).toBe(200);

    const listing = await runCli(['ls', '--url', `${site}/assets`, '--token', TOKEN]);
    expect(listing).toMatchObject({ status: 0, stdout: expect.stringContaining('private') });

    const page = await fetch(`${site}/assets/api/docs`);
    const scripts = [...(await page.text()).matchAll(/<script src=["']([^"']+)/g)];
    expect(scripts).not.toEqual([]);
    for (const [, src] of scripts) {
      expect((await ask(new URL(src, page.url).href)).status, src).toBe(200);
    }
  });
});
