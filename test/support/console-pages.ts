import { readFileSync } from 'node:fs';
import axe from 'axe-core';
import type { Page } from 'playwright-core';
import { expect } from 'vitest';
import { eventually, TOKEN } from './service.js';

export const sample = (name: string) =>
  readFileSync(new URL(`../../examples/demo/media/${name}`, import.meta.url));

export const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });
export const link = (page: Page, name: string) => page.getByRole('link', { name, exact: true });
export const sees = (page: Page, text: string | RegExp) => page.getByText(text).first().waitFor();

export async function signIn(page: Page, base: string) {
  await page.goto(`${base}/console`);
  await page.getByLabel('Token').fill(TOKEN);
  await button(page, 'Sign in').click();
  await page.waitForURL(`${base}/console/library`);
}

/** Gathers what should never happen: script errors, policy violations, and requests elsewhere. */
export function watch(page: Page, base: string) {
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(`dialog: ${dialog.message()}`));
  page.on('console', (line) => /Content Security/.test(line.text()) && faults.push(line.text()));
  page.on('request', (request) => {
    const url = request.url();
    if (url.startsWith('http') && !url.startsWith(`${base}/`)) faults.push(url);
  });
  return faults;
}

/** Drops files on the page's heading, as from a file manager. */
export async function drop(page: Page, files: Record<string, string | Buffer>) {
  await page.waitForSelector('.scripted');
  const encoded = Object.entries(files).map(([name, content]) => [
    name,
    Buffer.from(content).toString('base64'),
  ]);
  const dataTransfer = await page.evaluateHandle((pairs) => {
    const transfer = new DataTransfer();
    for (const [name, base64] of pairs) {
      transfer.items.add(
        new File([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))], name),
      );
    }
    return transfer;
  }, encoded);
  await page.dispatchEvent('h1', 'drop', { dataTransfer });
}

export const showsPicture = (page: Page, selector: string) =>
  eventually(() =>
    page
      .locator(selector)
      .first()
      .evaluate((image) => image.naturalWidth > 0),
  );

/** At 1280 px in light colours and 375 px in dark: nothing serious from axe, and no sideways scroll. */
export async function expectUsable(page: Page) {
  await page.waitForLoadState();
  await page.evaluate(axe.source);
  for (const [width, colorScheme] of [
    [375, 'dark'],
    [1280, 'light'],
  ] as const) {
    await page.setViewportSize({ width, height: 800 });
    await page.emulateMedia({ colorScheme });
    const faults = await page.evaluate(async () => {
      const { violations } = await window.axe.run({
        iframes: false,
        preload: false,
        resultTypes: ['violations'],
      });
      const found = violations
        .filter(({ impact }) => impact === 'serious' || impact === 'critical')
        .map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
      return document.documentElement.scrollWidth > innerWidth ? [...found, 'too wide'] : found;
    });
    expect(faults, `${page.url()} at ${width} px`).toEqual([]);
  }
}
