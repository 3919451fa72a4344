import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import {
  button,
  drop,
  expectUsable,
  link,
  sample,
  sees,
  signIn,
} from '../../support/console-pages.js';
import { startOldServer } from '../../support/old-server.js';
import { describeWith } from '../../support/programs.js';
import { startService } from '../../support/service.js';

describeWith('chromium', 'tokens in a browser', () => {
  const newPage = useBrowser();

  it('one is made in the console, used by someone else, and revoked', async () => {
    const service = await startService();
    const [admin, guest] = [await newPage(), await newPage()];
    await signIn(admin, service.url);
    await link(admin, 'Tokens').click();
    await admin.getByLabel('Name').fill('Photo contest');
    await admin.getByLabel('Scope').selectOption('upload');
    await admin.getByLabel('Its files are').selectOption('private');
    await button(admin, 'Make token').click();
    const secret = await admin.getByRole('group', { name: 'token' }).innerText();
    await expectUsable(admin);

    await guest.goto(`${service.url}/console`);
    await guest.getByLabel('Token').fill(secret);
    await button(guest, 'Sign in').click();
    await guest.waitForURL('**/console/upload');
    await drop(guest, { 'entry.mp4': sample('sunrise.mp4') });
    await sees(guest, '1 file uploaded.');
    await expectUsable(guest);
    expect(await service.all('/api/files')).toMatchObject([{ visibility: 'private' }]);

    await link(admin, 'All tokens').click();
    await expectUsable(admin);
    await link(admin, 'Revoke Photo contest').click();
    await button(admin, 'Revoke token').click();
    await sees(admin, 'The token is revoked.');
    await guest.reload();
    expect(guest.url()).toContain('/sign-in');
  });

  it("the manual's script uploads from a listed origin, and from no other", async () => {
    const show = (_, response) => response.setHeader('content-type', 'text/html').end('<p>Site');
    const [site, other] = [
      await startOldServer({ '/': show }),
      await startOldServer({ '/': show }),
    ];
    const service = await startService({ STOWAGE_CORS_ORIGINS: site.url });
    const fields = { name: 'Site', scope: 'upload', maxBytes: 100_000 };
    const { token } = await service.ok('POST', '/api/tokens', fields);
    const script = /```js\n(.*?)```/s
      .exec(readFileSync('docs/tokens.md', 'utf8'))![1]
      .replace('https://media.example.org', service.url);

    const page = await newPage();
    const upload = (size: number) =>
      page.evaluate(
        `{ ${script}; upload(new File([new Uint8Array(${size})], 'Łódź.bin'), '${token}') }`,
      );
    await page.goto(site.url);
    expect(await upload(100_000)).toMatchObject({ name: 'Łódź.bin', size: 100_000 });
    await expect(upload(20_000_000)).rejects.toThrow('up to 100,000 bytes');
    await page.goto(other.url);
    await expect(upload(5)).rejects.toThrow('Failed to fetch');
    expect(await service.all('/api/files')).toHaveLength(1);
  });
});
