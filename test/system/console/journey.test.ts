import { readFileSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import { describeWith } from '../../support/programs.js';
import { writeFiles } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import {
  button,
  drop,
  expectUsable,
  link,
  sample,
  sees,
  showsPicture,
  signIn,
  watch,
} from '../../support/console-pages.js';

const TITLE = `"><img src=x onerror=alert(1) class=injected> & 'co'`;
const NAME = `<b class=injected>'late'${'-long'.repeat(20)}.txt`;

// In no known format, with a forbidden character and a bare ampersand.
const MANIFEST = `<gallery>
  <photo href="dawn.jpg" key="dawn"><caption><![CDATA[${TITLE}]]></caption></photo>
  <photo href="dunes.jpg" key="dunes"><caption>Sand\v & sun</caption></photo>
  <photo href="${NAME.replaceAll('<', '&lt;')}" key="late"/>
</gallery>`;

describeWith('chromium', 'the whole journey', () => {
  const newPage = useBrowser();

  it.for([
    ['with script', true],
    ['without script', false],
  ])('works %s', { timeout: 600_000 }, async ([, scripted]) => {
    const service = await startService();
    writeFiles(service.inbox, { 'dawn.jpg': sample('dawn.jpg'), 'dunes.jpg': sample('dunes.jpg') });
    const page = await newPage({ javaScriptEnabled: scripted, permissions: ['clipboard-read'] });
    const faults = watch(page, service.url);

    /** Axe is a script itself, so it runs in one of the two journeys. */
    async function arriveAt(text) {
      await sees(page, text);
      expect(await page.locator('.injected').count()).toBe(0);
      if (scripted) await expectUsable(page);
    }
    async function send(name, content, label) {
      await page.waitForLoadState();
      if (scripted) return drop(page, { [name]: content });
      await page.locator('[type=file]').setInputFiles({
        name,
        mimeType: 'application/octet-stream',
        buffer: Buffer.from(content),
      });
      await button(page, label).click();
    }
    async function downloaded() {
      const [download] = await Promise.all([
        page.waitForEvent('download'),
        link(page, 'Download CSV').click(),
      ]);
      return readFileSync(await download.path(), 'utf8');
    }

    await page.goto(service.url);
    await page.getByLabel('Token').fill('wrong');
    await button(page, 'Sign in').click();
    await arriveAt('That is not the administrator');
    await signIn(page, service.url);
    await arriveAt('The library is empty');

    // Ingest: map, check, start, retry.
    await link(page, 'Ingest a manifest').click();
    await arriveAt('No ingests yet');
    await send('gallery.xml', MANIFEST, 'Check manifest');
    await arriveAt('A suggested mapping is filled in');
    expect(await page.getByLabel('Path or URL').inputValue()).toBe('@href');
    await page.getByLabel('Id', { exact: true }).fill('@key');
    await button(page, 'Check again').click();
    await arriveAt('1 entry would fail');
    for (const text of ['Your mapping', 'A bare & was kept as text', TITLE]) await sees(page, text);
    expect(await service.all('/api/files')).toEqual([]);

    await button(page, 'Start ingest').click();
    await sees(page, '1 entry failed');
    await link(page, 'Failed 1').click();
    await page.waitForURL(/status=failed/);
    await arriveAt('Source not found');
    expect(await page.locator('tbody tr').allTextContents()).toEqual([
      expect.stringContaining(NAME),
    ]);
    expect((await downloaded()).trim().split('\n')).toEqual([
      expect.any(String),
      expect.stringContaining('source_not_found'),
    ]);
    writeFiles(service.inbox, { [NAME]: 'late' });
    await button(page, 'Retry').click();
    await sees(page, 'The ingest is complete');

    // Library: upload, search, choose.
    await link(page, 'Open the library').click();
    await page.getByLabel('Upload as').selectOption('private');
    await send('<i class=injected>.jpg', sample('night.jpg'), 'Upload');
    await arriveAt('1 file uploaded');
    if (scripted) await showsPicture(page, '.card:has(.badge) img');
    await page.getByRole('searchbox').fill('"><img');
    await button(page, 'Search').click();
    await page.waitForURL(/q=/);
    expect(await page.locator('.card-title').allTextContents()).toEqual([TITLE]);
    await page.getByText(TITLE).click();
    await button(page, 'Embed code').click();
    await arriveAt('Embed dawn.jpg');
    expect(await page.getByRole('radio').isChecked()).toBe(true);
    const { html } = await service.ok('GET', '/api/files/dawn/embed');
    expect(await page.locator('pre').textContent()).toBe(html);
    if (scripted) {
      await button(page, 'Copy embed code').click();
      await sees(page, 'Copied');
      expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(html);
    } else expect(await button(page, 'Copy embed code').count()).toBe(0);

    // File: details, an old address, a link.
    await button(page, 'Open').click();
    await page.getByLabel('Alternative text').fill(TITLE);
    await page.getByLabel('Cache, in seconds').fill('soon');
    await button(page, 'Save').click();
    await arriveAt('Give a whole number of seconds');
    await page.getByLabel('Cache, in seconds').fill('60');
    await page.getByLabel('Visibility').selectOption('private');
    await button(page, 'Save').click();
    await sees(page, 'The details are saved');
    expect(await service.ok('GET', '/api/files/dawn')).toMatchObject({
      title: TITLE,
      alt: TITLE,
      maxAge: 60,
      visibility: 'private',
    });
    await page.getByLabel('Old URL or path').fill('/old/<b class=injected>.jpg');
    await button(page, 'Add').click();
    await sees(page, 'the file is private, so visitors get');
    await button(page, 'Make a link').click();
    await arriveAt('It works until');
    const privateLink = await page.getByRole('group', { name: 'private link' }).textContent();
    expect(await service.bytes(privateLink)).toEqual(sample('dawn.jpg'));
    await link(page, 'Revoke all').click();
    await button(page, 'Revoke links').click();
    await sees(page, 'has stopped working');
    expect((await service.fetch(privateLink)).status).toBe(403);

    // Audit and cutover check.
    const [lateBytes] = service.storedCopies('late');
    writeFileSync(lateBytes, 'rust');
    await link(page, 'Audits').click();
    await page.getByLabel('Also look for unregistered files').check();
    await button(page, 'Start an audit').click();
    await arriveAt('1 file did not pass');
    await sees(page, 'Unregistered');
    expect(await downloaded()).toContain('changed,late');
    await link(page, 'Cutover').click();
    await arriveAt('No checks yet');
    await send(
      '<i class=injected>.log',
      `${'/media/dunes\n'.repeat(3)}/lost/<b>.jpg\n`,
      'Check log',
    );
    await arriveAt('1 address would break');
    await page.getByRole('img', { name: '75% of old requests are covered' }).waitFor();

    // Deleting asks first, and going back keeps the choice.
    await link(page, 'Library').click();
    await page.getByRole('radio', { name: NAME }).check();
    await button(page, 'Delete').click();
    await arriveAt('Delete this file?');
    await link(page, 'Cancel').click();
    expect(await page.getByRole('radio', { name: NAME }).isChecked()).toBe(true);
    await button(page, 'Delete').click();
    await button(page, 'Delete file').click();
    await sees(page, 'The file is deleted');
    expect((await service.fetch('/media/late')).status).toBe(404);

    await button(page, 'Sign out').click();
    await sees(page, 'You are signed out');
    expect(faults).toEqual([]);
  });
});
