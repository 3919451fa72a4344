import { expect, it } from 'vitest';
import { bookFiles, metsBook } from '../../support/books.js';
import { useBrowser } from '../../support/browser.js';
import {
  button,
  expectUsable,
  link,
  sample,
  sees,
  showsPicture,
  signIn,
} from '../../support/console-pages.js';
import { describeWith } from '../../support/programs.js';
import { writeFiles } from '../../support/scratch.js';
import { startService } from '../../support/service.js';

describeWith(['chromium'], 'collections in the console', () => {
  const newPage = useBrowser();

  it('finds and reorders a book, and makes a gallery', async () => {
    const service = await startService();
    writeFiles(service.inbox, bookFiles('tides', [1, 2, 3]));
    const mets = metsBook('Tides &lt;b>', [1, 2, 3]);
    const ingest = await service.ingest(mets, { dir: 'tides', mode: 'in-place' });
    for (const name of ['dawn.jpg', 'night.jpg']) {
      await service.upload(sample(name), { name, visibility: 'private' });
    }
    const page = await newPage();
    await signIn(page, service.url);
    const texts = async (selector) => (await page.locator(selector).allInnerTexts()).join();

    await page.goto(`${service.url}/console/imports/${ingest.id}`);
    await link(page, 'Tides <b>').click();
    await page.getByLabel('New place of part 3').fill('1');
    await button(page, 'Move part 3').click();
    await sees(page, 'The part is now number 1');
    expect(await texts('.part .anywhere')).toBe('1. p. 3,2. p. 1,3. p. 2');
    await page.getByLabel('Title').fill('Neap tides');
    await button(page, 'Save').click();
    await sees(page, 'The details are saved');
    await expectUsable(page);
    await link(page, 'text/3.txt').click();
    await sees(page, 'inbox:tides/text/3.txt');

    await page.goto(`${service.url}/console/collections?q=neap`);
    await sees(page, 'inbox:tides');
    await expectUsable(page);
    await page.getByLabel('Title', { exact: true }).fill('Skies');
    await button(page, 'Make gallery').click();
    for (const name of [/night/, /dawn/]) await page.getByRole('checkbox', { name }).check();
    await expectUsable(page);
    await button(page, 'Add to gallery').click();
    await showsPicture(page, '.part img');
    expect(await texts('.part code')).toBe('dawn.jpg,night.jpg');
    await sees(page, 'No file is public, so this code works until');
    await button(page, 'Remove part 1').click();
    await sees(page, 'The file is out of the gallery');
    expect(await texts('.part code')).toBe('night.jpg');
    await link(page, 'Delete').click();
    await button(page, 'Delete collection').click();
    await sees(page, 'The collection is deleted');
    expect(await service.all('/api/collections')).toMatchObject([{ title: 'Neap tides' }]);
  });
});
