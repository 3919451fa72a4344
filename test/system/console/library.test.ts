import { beforeAll, expect, it } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import { button, expectUsable, link, sees, signIn } from '../../support/console-pages.js';
import { describeWith } from '../../support/programs.js';
import { startService, TOKEN } from '../../support/service.js';

describeWith(['chromium'], 'the library', () => {
  const newPage = useBrowser();
  let service;
  beforeAll(async () => {
    service = await startService();
    for (const id of ['ash', 'beech', 'cedar']) await service.upload(id, { id, name: `${id}.txt` });
  });

  it('keeps a selection across searches, and forgets it once it is used', async () => {
    const page = await newPage();
    await signIn(page, service.url);
    await link(page, 'Select several').click();
    await sees(page, '0 files selected');
    await page.getByRole('checkbox', { name: /ash/ }).press('Enter');
    await sees(page, '1 file selected');
    await page.getByRole('searchbox').fill('cedar');
    await button(page, 'Search').click();
    await sees(page, '1 of them not on this page');
    await button(page, 'Select page').click();
    await expectUsable(page);
    await button(page, 'Delete').click();
    await sees(page, 'Delete 2 files?');
    await expectUsable(page);
    await link(page, 'Cancel').click();
    await sees(page, '2 files selected');
    await button(page, 'Make private').click();
    await sees(page, '2 files made private');
    const hidden = await service.all('/api/files', { visibility: 'private' });
    expect(hidden.map(({ id }) => id)).toEqual(['cedar', 'ash']);
    await page.waitForSelector('.scripted');
    await link(page, 'Select several').click();
    await sees(page, '0 files selected');
  });

  it('keeps a selection while the user signs in again', async () => {
    const page = await newPage();
    await signIn(page, service.url);
    await link(page, 'Select several').click();
    await sees(page, '0 files selected');
    await page.getByRole('checkbox', { name: /beech/ }).check();
    await page.context().clearCookies();
    await page.reload();
    await page.getByLabel('Token').fill(TOKEN);
    await button(page, 'Sign in').click();
    await sees(page, '1 file selected');
  });

  it('chooses a card with Enter, opens it with another, and fits its dates on a phone', async () => {
    const page = await newPage();
    await signIn(page, service.url);
    await page.waitForSelector('.scripted');
    const card = page.getByRole('radio', { name: /cedar/ });
    await card.press('Enter');
    expect(await card.isChecked()).toBe(true);
    await card.press('Enter');
    await page.waitForURL('**/files/cedar');
    await page.setViewportSize({ width: 320, height: 640 });
    const overflows = await page.locator('time').evaluateAll((dates) =>
      dates.map((date) => {
        date.parentElement.style.width = '6rem';
        return (
          date.getBoundingClientRect().right > date.parentElement.getBoundingClientRect().right + 1
        );
      }),
    );
    expect([...new Set(overflows)]).toEqual([false]);
  });
});
