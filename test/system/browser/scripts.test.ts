import type { Page } from 'playwright-core';
import { beforeAll, expect, it } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import { describeWith } from '../../support/programs.js';
import { query, startService, type Service } from '../../support/service.js';
import { sample, startSite } from './site.js';

const SCRIPT = `<script>document.documentElement.setAttribute('data-ran', 'yes')</script>`;
const DOCUMENTS = {
  'a.svg': `<svg xmlns="http://www.w3.org/2000/svg"><g id="shown"/>${SCRIPT}</svg>`,
  'a.html': `<p id="shown">Hello</p>${SCRIPT}`,
  'a.xhtml': `<html xmlns="http://www.w3.org/1999/xhtml"><p id="shown"/>${SCRIPT}</html>`,
  'a.xml': `<html xmlns="http://www.w3.org/1999/xhtml"><p id="shown"/>${SCRIPT}</html>`,
};

async function hasRun(frame: Pick<Page, 'locator'>) {
  await frame.locator('#shown').waitFor({ state: 'attached' });
  return (await frame.locator('[data-ran]').count()) > 0;
}

describeWith('chromium', 'what users upload and type', () => {
  const newPage = useBrowser();
  let service: Service;
  let show: Awaited<ReturnType<typeof startSite>>;
  beforeAll(async () => {
    [service, show] = await Promise.all([startService(), startSite()]);
  });

  it.each(Object.entries(DOCUMENTS))('script in %s does not run', async (name, content) => {
    const file = await service.upload(content, { name });
    await service.ok('PATCH', `/api/files/${file.id}`, { disposition: 'inline' });
    const page = await newPage();
    // The same bytes without our headers, to show that the script would be noticed.
    await page.goto(`data:${file.contentType},${encodeURIComponent(content)}`);
    expect(await hasRun(page)).toBe(true);

    await page.goto(file.url);
    expect(await hasRun(page)).toBe(false);
    await show(page, `<iframe src="${file.url}"></iframe>`);
    expect(await hasRun(page.frames()[1])).toBe(false);
  });

  it('an HTML file is downloaded unless told otherwise', async () => {
    const file = await service.upload(DOCUMENTS['a.html'], { name: 'pägé "1".html' });
    const page = await newPage();
    await show(page, `<a href="${file.url}">Open</a>`);
    const [download] = await Promise.all([page.waitForEvent('download'), page.click('a')]);
    expect(download.suggestedFilename()).toMatch(/^pägé .1.\.html$/);
  });

  it.each([
    ['dawn.jpg', ['img'], 'alt'],
    ['sunrise.mp4', ['video', 'source', 'a'], 'aria-label'],
    ['field-guide.pdf', ['object', 'img', 'a'], 'aria-label'],
  ])('text stays text in the markup of %s', async (name, elements, label) => {
    const text = `"'><b onclick="x">&amp; $& <i>`;
    const { id } = await service.upload(sample(name), { name });
    await service.ok('PATCH', `/api/files/${id}`, { name: text, title: text, alt: text });
    const { html } = await service.ok('GET', `/api/files/${id}/embed${query({ fragment: text })}`);
    const page = await newPage();
    const parsed = await page.evaluate(
      ([markup, attribute]) => {
        const { body } = new DOMParser().parseFromString(markup, 'text/html');
        return {
          elements: [...body.querySelectorAll('*')].map((element) => element.localName),
          label: body.firstElementChild!.getAttribute(attribute),
          link: body.querySelector('a')?.textContent,
          handlers: body.querySelectorAll('[onclick]').length,
        };
      },
      [html, label],
    );
    const link = elements.includes('a') ? text : undefined;
    expect(parsed).toEqual({ elements, label: text, link, handlers: 0 });
  });
});
