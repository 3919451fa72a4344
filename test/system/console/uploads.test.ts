import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import {
  button,
  drop,
  expectUsable,
  link,
  sample,
  sees,
  signIn,
  watch,
} from '../../support/console-pages.js';
import { startOldServer } from '../../support/old-server.js';
import { describeWith } from '../../support/programs.js';
import { scratchDirectory, writeFiles } from '../../support/scratch.js';
import { sha256, startService, TOKEN } from '../../support/service.js';
import { MIB } from '../../support/tus.js';

describeWith('chromium', 'uploads in the console', () => {
  const newPage = useBrowser();
  const folder = scratchDirectory();
  let service, site;
  beforeAll(async () => {
    const show = (_, response) => response.setHeader('content-type', 'text/html').end('<p>Site');
    site = await startOldServer({ '/': show });
    service = await startService({ STOWAGE_CORS_ORIGINS: site.url });
  });

  async function open(options = {}) {
    const page = await newPage(options);
    await signIn(page, service.url);
    await page.waitForSelector('.scripted');
    return page;
  }
  const named = (q) => service.all('/api/files', { q });
  async function chooseFolder(page, name: string) {
    const choosing = page.waitForEvent('filechooser');
    await button(page, 'Choose a folder…').click();
    await (await choosing).setFiles(join(folder, name));
  }

  it('keeps "Upload as" through a search, a file, Back and a reload, and says how it stored', async () => {
    await service.upload(sample('dawn.jpg'), { name: 'dawn.jpg' });
    const page = await open({ viewport: { width: 375, height: 500 } });
    const faults = watch(page, service.url);
    await page.getByLabel('Upload as').selectOption('private');
    await page.getByRole('searchbox').fill('dawn');
    await page.keyboard.press('Enter');
    await page.waitForURL(/q=dawn/);
    await page.locator('.card').first().dblclick();
    await page.waitForURL(/files\//);
    await page.goBack();
    await page.reload();
    const name = 'AC\\DC "été".txt';
    await drop(page, { [name]: 'a' });
    await sees(page, '1 file uploaded. It is private.');
    await page.waitForLoadState();
    const { y, height } = await page.locator('main > .message').boundingBox();
    expect([y >= 0, y + height <= 500]).toEqual([true, true]);
    expect(await named('été')).toMatchObject([{ name, visibility: 'private' }]);
    expect(faults).toEqual([]);
  });

  it('warns without script that "Upload as" is not kept before an upload', async () => {
    const page = await newPage({ javaScriptEnabled: false });
    await signIn(page, service.url);
    const warning = page.locator('.unsaved');
    expect(await warning.isVisible()).toBe(false);
    await page.getByLabel('Upload as').selectOption('private');
    expect(await warning.isVisible()).toBe(true);
  });

  it("takes one upload's good news away when the next fails", async () => {
    const page = await open();
    await drop(page, { 'arrives.txt': 'arrives' });
    await sees(page, '1 file uploaded');
    await page.waitForLoadState();
    await page.context().clearCookies();
    await drop(page, { 'refused.txt': 'refused' });
    await sees(page, 'Nothing was uploaded');
    expect(await page.getByText('1 file uploaded').count()).toBe(0);
  });

  it('sends a file that was chosen before the script had loaded', async () => {
    const page = await open();
    let letLoad;
    const mayLoad = new Promise((resolve) => (letLoad = resolve));
    await page.route(/\/upload\.js/, (route) => mayLoad.then(() => route.continue()));
    await page.reload({ waitUntil: 'commit' });
    const early = { name: 'early.txt', mimeType: 'text/plain', buffer: Buffer.from('early') };
    await page.locator('.drop-zone [type=file]').setInputFiles(early);
    letLoad();
    await sees(page, '1 file uploaded.');
    expect(await named('early.txt')).toHaveLength(1);
  });

  it('takes a folder that is dropped or chosen, without its hidden files', async () => {
    writeFiles(folder, {
      'trip/trip-a.txt': 'a',
      'trip/deep/trip-b.txt': '',
      'trip/.git/trip-c': 'c',
    });
    const page = await open();
    const session = await page.context().newCDPSession(page);
    const { x, y } = await page.locator('h1').boundingBox();
    const data = { items: [], files: [join(folder, 'trip')], dragOperationsMask: 1 };
    for (const type of ['dragEnter', 'dragOver', 'drop']) {
      await session.send('Input.dispatchDragEvent', { type, x: x + 5, y: y + 5, data });
    }
    await sees(page, /2 files uploaded\. They are public.*Left out: 1 hidden/s);

    await page.getByLabel('Upload as').selectOption('private');
    const choosing = page.waitForEvent('filechooser');
    await button(page, 'Choose a folder…').click();
    await (await choosing).setFiles(join(folder, 'trip'));
    await sees(page, /2 files uploaded\. They are private.*Left out: 1 hidden/s);
    expect(
      (await named('trip'))
        .map(({ name }) => name)
        .sort()
        .join(),
    ).toBe('trip-a.txt,trip-a.txt,trip-b.txt,trip-b.txt');
  });

  it('does not publish a folder that an .htaccess closes in part', async () => {
    writeFiles(folder, {
      'left/manifest-left.xml': '<manifest export="1"/>',
      'left/private/.htaccess': 'Require all denied',
      'left/private/left-closed.txt': 'closed',
    });
    const page = await open();
    await page.getByLabel('Upload as').selectOption('public');
    await chooseFolder(page, 'left');
    await sees(page, /Nothing of that folder was uploaded: .* left\/private\/left-closed\.txt/);
    expect(await named('left')).toEqual([]);

    writeFiles(folder, {
      'shop/.htaccess': '<Files "*.pdf">\nRequire all denied\n</Files>',
      'shop/paid/shop-book.pdf': 'paid for',
    });
    await chooseFolder(page, 'shop');
    await sees(page, /an \.htaccess file keeps shop\/paid\/shop-book\.pdf from visitors/);
    expect(await named('shop')).toEqual([]);
  });

  it('holds back the dumps of a public folder, and warns of bytes that are private', async () => {
    await service.upload('a secret', { name: 'contract.txt', visibility: 'private' });
    writeFiles(folder, { 'www/www-copy.txt': 'a secret', 'www/www.sql': 'a dump' });
    const page = await open();
    await page.getByLabel('Upload as').selectOption('public');
    await chooseFolder(page, 'www');
    await sees(page, /1 file uploaded as public, and 1 not\. www\/www\.sql: It looks like/);
    await page.getByLabel('Upload as').selectOption('private');
    await button(page, 'Try again').click();
    await sees(page, /www-copy\.txt: .* same bytes as the file "contract\.txt"/);
    const stored = (await named('www')).map(({ name, visibility }) => `${name} ${visibility}`);
    expect(stored.sort()).toEqual(['www-copy.txt public', 'www.sql private']);
  });

  it('goes on with a large file after a cut, and after signing in again', async () => {
    const content = randomBytes(17 * MIB);
    writeFiles(folder, { 'film.bin': content });
    const page = await open();
    const choose = async () => {
      await page.waitForSelector('.scripted');
      await page.getByLabel('Drop files here').setInputFiles(join(folder, 'film.bin'));
    };
    const offsets = [];
    page.on('request', (request) => {
      if (request.method() === 'PATCH') offsets.push(request.headers()['upload-offset'] / MIB);
    });
    // In the page, since a routed request would be copied to the test with its whole body.
    await page.evaluate(() => {
      const { open, send } = XMLHttpRequest.prototype;
      let patches = 0;
      XMLHttpRequest.prototype.open = function (method, ...rest) {
        this.patch = method === 'PATCH' ? ++patches : 0;
        open.call(this, method, ...rest);
      };
      XMLHttpRequest.prototype.send = async function (body) {
        if (this.patch === 2) return this.dispatchEvent(new ProgressEvent('error'));
        if (this.patch === 4) {
          const form = document.querySelector('[action=sign-out]');
          await fetch(form.action, {
            method: 'POST',
            body: new URLSearchParams(new FormData(form)),
          });
        }
        send.call(this, body);
      };
    });
    await page.getByLabel('Upload as').selectOption('private');
    await choose();
    await sees(page, 'Nothing was uploaded. You are signed out.');
    await expectUsable(page);

    await link(page, 'Sign in again').click();
    await page.getByLabel('Token').fill(TOKEN);
    await button(page, 'Sign in').click();
    await page.waitForURL('**/console/library');
    await choose();
    await sees(page, '1 file uploaded. It is private.');
    expect(offsets).toEqual([0, 8, 16, 16]);
    expect(await named('film')).toMatchObject([{ sha256: sha256(content), visibility: 'private' }]);
  });

  it("the manual's script uploads from another origin", async () => {
    const { token } = await service.ok('POST', '/api/tokens', { name: 'Site', scope: 'upload' });
    const script = /```js\n(.*?)```/s.exec(readFileSync('docs/uploads.md', 'utf8'))[1];
    const page = await newPage();
    await page.goto(site.url);
    await page.addScriptTag({ path: 'node_modules/tus-js-client/dist/tus.min.js' });
    const id = await page.evaluate(
      `{ ${script.replace('https://media.example.org', service.url)}; upload(new File(['abc'], 'Łódź.txt'), '${token}') }`,
    );
    expect(await service.ok('GET', `/api/files/${id}`)).toMatchObject({
      name: 'Łódź.txt',
      size: 3,
    });
  });

  it('says why a manifest did not arrive, and how to go on', async () => {
    const page = await open();
    await page.goto(`${service.url}/console/imports`);
    await page.waitForSelector('.scripted');
    await page.context().setOffline(true);
    await drop(page, { 'm.xml': '<manifest/>' });
    await sees(page, 'The connection was lost. The file may not have arrived, so send it again.');
    await page.context().setOffline(false);

    await page.context().clearCookies();
    await drop(page, { 'm.xml': '<manifest/>' });
    await sees(page, 'Nothing was uploaded. You are signed out.');
    await link(page, 'Sign in again').click();
    await page.getByLabel('Token').fill(TOKEN);
    await button(page, 'Sign in').click();
    await page.waitForURL('**/console/imports');
    expect(await service.all('/api/ingests')).toEqual([]);
  });
});
