import { join } from 'node:path';
import { expect } from 'vitest';
import { scratchDirectory, writeFiles } from './scratch.js';
import { eventually, TOKEN } from './service.js';

/** Runs in the page. Gives the link, button or field with this name, once the page is ready. */
function named(name) {
  const nameOf = (element) =>
    (element.getAttribute('aria-label') ?? (element.labels?.[0] ?? element).innerText).trim();
  const all = [...document.querySelectorAll('a, button, input, select, textarea')];
  const candidates = all.filter((element) => element.checkVisibility());
  return (
    candidates.find((element) => nameOf(element) === name) ??
    candidates.find((element) => element.labels?.length && nameOf(element).includes(name))
  );
}

/** Someone at the console, through a page of either Playwright or Puppeteer. */
export class ConsoleUser {
  /** Script errors. */
  faults = [];
  /** How often the browser has asked whether to leave a page. */
  warnings = 0;
  leavesWhenWarned = true;

  constructor(
    public page,
    public base: string,
  ) {
    page.on('pageerror', (error) => this.faults.push(error.message));
    page.on('dialog', async (dialog) => {
      await (this.leavesWhenWarned ? dialog.accept() : dialog.dismiss());
      this.warnings += 1;
    });
  }

  /** Asks again while the answer is falsy, or the page is being replaced. */
  until(check, argument = undefined) {
    return eventually(() => this.page.evaluate(check, argument).catch(() => false)).catch(
      async () => {
        const text = await this.page.evaluate(() => document.body.innerText);
        throw new Error(`Waited for ${argument ?? check} at ${this.page.url()}:\n${text}`);
      },
    );
  }

  open(path: string) {
    return this.page.goto(`${this.base}/console/${path}`);
  }

  sees(text: string) {
    return this.until((wanted) => document.body.innerText.includes(wanted), text);
  }

  showsPicture(selector: string) {
    return this.until((one) => document.querySelector(one)?.naturalWidth > 0, selector);
  }

  async control(name: string) {
    await this.until(
      `document.readyState === 'complete' && Boolean((${named})(${JSON.stringify(name)}))`,
    );
    return this.page.evaluateHandle(named, name);
  }

  async click(name: string) {
    const control = await this.control(name);
    // In the middle, no bar that sticks to an edge covers it.
    await control.evaluate((element) => element.scrollIntoView({ block: 'center' }));
    await control.click({ noWaitAfter: true });
  }

  /** Does something that leads to another page, and waits for that. */
  async leave(act) {
    await this.until(() => (document.documentElement.dataset.left = 'yes'));
    await act();
    await this.until(
      () => document.readyState === 'complete' && !document.documentElement.dataset.left,
    );
  }

  async press(name: string) {
    await this.control(name);
    await this.leave(() => this.click(name));
  }

  async type(name: string, text: string) {
    await (await this.control(name)).evaluate((input) => (input.focus(), input.select()));
    await this.page.keyboard.type(text);
  }

  async choose(name: string, value: string) {
    const select = await this.control(name);
    await (select.selectOption?.(value) ?? select.select(value));
  }

  /** `files` are `{ name: content }`. */
  async pick(files) {
    const folder = scratchDirectory();
    writeFiles(folder, files);
    const paths = Object.keys(files).map((name) => join(folder, name));
    await this.until(() => document.readyState === 'complete');
    const input = await this.page.$('.drop-zone [type=file]');
    await (input.setInputFiles?.(paths) ?? input.uploadFile(...paths));
  }

  async signIn() {
    await this.type('Token', TOKEN);
    await this.press('Sign in');
  }

  /** As another tab would, so that this page does not know. */
  async signOutElsewhere() {
    const tab = await (this.page.context?.() ?? this.page.browserContext()).newPage();
    const other = new ConsoleUser(tab, this.base);
    await other.open('audits');
    await other.press('Sign out');
    await tab.close();
    await this.page.bringToFront();
    expect(other.faults).toEqual([]);
  }
}
