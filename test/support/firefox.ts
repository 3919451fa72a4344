import { launch, type Browser, type Page, type Viewport } from 'puppeteer-core';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { programPath } from './programs.js';

const OFF = [
  'app.normandy.enabled',
  'app.update.auto',
  'app.update.enabled',
  'browser.region.update.enabled',
  'browser.safebrowsing.downloads.enabled',
  'browser.safebrowsing.malware.enabled',
  'browser.safebrowsing.phishing.enabled',
  'browser.search.update',
  'datareporting.healthreport.uploadEnabled',
  'datareporting.policy.dataSubmissionEnabled',
  'dom.push.connection.enabled',
  'extensions.getAddons.cache.enabled',
  'extensions.systemAddon.update.enabled',
  'extensions.update.enabled',
  'media.gmp-manager.updateEnabled',
  'network.captive-portal-service.enabled',
  'network.connectivity-service.enabled',
  'network.prefetch-next',
  'toolkit.telemetry.enabled',
  'toolkit.telemetry.unified',
];

/** Debian's Firefox, headless, over WebDriver BiDi, kept from calling any service of its own. */
export function launchFirefox(): Promise<Browser> {
  return launch({
    browser: 'firefox',
    executablePath: programPath('firefox-esr'),
    timeout: 120_000,
    env: { PATH: process.env.PATH, HOME: process.env.HOME, MOZ_CRASHREPORTER_DISABLE: '1' },
    extraPrefsFirefox: {
      ...Object.fromEntries(OFF.map((name) => [name, false])),
      // No name but localhost resolves, and no proxy is asked.
      'network.dns.disabled': true,
      'network.proxy.type': 0,
      'network.trr.mode': 5,
      'media.autoplay.default': 0,
      // Without a sound card, Firefox ends a sound with an error.
      'media.cubeb.force_mock_context': true,
    },
  });
}

/**
 * One Firefox for the suite it is called in, which should be a `describeWith('firefox-esr', …)`.
 * Each page has its own cookies and cache, and closes when its test ends. Its `goto`, `evaluate`,
 * `$eval` and `click` are used as Playwright's are.
 */
export function useFirefox(): (options?: { viewport?: Viewport }) => Promise<Page> {
  let browser: Browser | undefined;
  beforeAll(async () => {
    browser = await launchFirefox();
  });
  afterAll(() => browser?.close());

  return async ({ viewport } = {}) => {
    const context = await browser!.createBrowserContext();
    onTestFinished(() => context.close());
    const page = await context.newPage();
    page.setDefaultTimeout(60_000);
    if (viewport) await page.setViewport(viewport);
    return page;
  };
}
