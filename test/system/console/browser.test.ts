import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import { nativeManifest } from '../../support/manifests.js';
import { startNginx } from '../../support/nginx.js';
import { startOldServer } from '../../support/old-server.js';
import { describeWith } from '../../support/programs.js';
import { eventually, startService } from '../../support/service.js';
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

const SAMPLES = ['field-guide.pdf', 'music-box.mp3', 'sunrise.mp4', 'compass.svg', 'dawn.jpg'];

describeWith(['chromium', 'nginx'], 'the console in a browser', () => {
  const newPage = useBrowser();
  let service, old;

  beforeAll(async () => {
    old = await startOldServer();
    // The console is opened at another host and path than this in every test.
    service = await startService({
      STOWAGE_PUBLIC_URL: 'https://cdn.example/assets',
      STOWAGE_FETCH_HOSTS: old.host,
    });
    for (const id of SAMPLES) await service.upload(sample(id), { id, visibility: 'private' });
  });

  async function open(path, options = {}) {
    const page = await newPage(options);
    await signIn(page, service.url);
    await page.goto(`${service.url}/console/${path}`);
    return page;
  }

  it('chooses a file by keyboard alone, in one radio group that requires a choice', async () => {
    const page = await open('library');
    const radios = page.getByRole('radiogroup', { name: 'Choose a file' }).getByRole('radio');
    expect(
      await radios.evaluateAll((all) => all.map(({ name, labels }) => [name, labels.length])),
    ).toEqual(SAMPLES.map(() => ['file', 1]));
    expect(await page.locator('table').count()).toBe(0);

    await button(page, 'Open').press('Enter');
    expect(await page.locator(':focus').evaluate(({ validity }) => validity.valueMissing)).toBe(
      true,
    );
    for (const key of ['ArrowRight', 'ArrowDown', 'ArrowDown', 'ArrowLeft'])
      await page.keyboard.press(key);
    expect(await page.locator('.card :checked').inputValue()).toBe('sunrise.mp4');
    await page.keyboard.press('Tab');
    expect(await page.locator(':focus').innerText()).toBe('Open');
    await page.keyboard.press('Enter');
    await page.waitForURL(/files\/sunrise.mp4/);

    await page.keyboard.press('Tab');
    await page.keyboard.press('Enter');
    await page.keyboard.press('Tab');
    expect(await page.locator('main :focus').innerText()).toBe('Library');
  });

  it('previews private pictures, video, sound and PDF', async () => {
    const page = await open('library');
    const faults = watch(page, service.url);
    const show = (id) => page.goto(`${service.url}/console/files/${id}`);
    for (const id of ['dawn.jpg', 'compass.svg']) {
      await show(id);
      await showsPicture(page, '.preview img');
    }
    for (const id of ['sunrise.mp4', 'music-box.mp3']) {
      await show(id);
      const player = page.locator('video, audio');
      await player.evaluate((element) => element.play());
      await eventually(() => player.evaluate((element) => element.currentTime > 0));
    }
    const [pdf] = await Promise.all([
      page.waitForResponse(/media\/field-guide/),
      show('field-guide.pdf'),
    ]);
    expect([pdf.status(), pdf.headers()['content-type']]).toEqual([200, 'application/pdf']);
    expect(faults).toEqual([]);
  });

  it('says so when a picture cannot be shown', async () => {
    await service.upload('not a picture', { id: 'broken.jpg' });
    await sees(await open('files/broken.jpg'), 'This browser cannot show the file');
  });

  it('shows an ingest moving, with its rate and time left, and cancels and retries it', async () => {
    const size = 1e6;
    old.files['/slow.bin'] = (_, response) => {
      response.writeHead(200, { 'Content-Length': size });
      const timer = setInterval(() => response.write(Buffer.alloc(500)), 100);
      response.on('close', () => clearInterval(timer));
    };
    const page = await open('imports');
    await drop(page, { 'm.xml': nativeManifest({ path: `${old.url}/slow.bin`, size }) });
    await button(page, 'Start ingest').dblclick();
    await button(page, 'Cancel ingest').focus();
    await sees(page, /[1-9][\d.]* (Ki)?B\/s · about .+ left/);
    const share = () => page.getByRole('progressbar').evaluate((bar) => bar.value);
    const before = await share();
    await eventually(async () => (await share()) > before);
    expect(await page.locator(':focus').innerText()).toBe('Cancel ingest');
    await expectUsable(page);

    await page.keyboard.press('Enter');
    await sees(page, 'The ingest was cancelled');
    old.files['/slow.bin'] = Buffer.alloc(size);
    await button(page, 'Retry').click();
    await sees(page, 'The ingest is complete');
    await link(page, 'Delete record').click();
    await button(page, 'Delete record').click();
    await sees(page, 'No ingests yet');
  });

  it('follows an ingest to its end without script', async () => {
    const waiting = [];
    old.files['/held.txt'] = (_, response) => waiting.push(response);
    const { id } = await service.ok('POST', '/api/ingests', nativeManifest(`${old.url}/held.txt`));
    const page = await open(`imports/${id}`, { javaScriptEnabled: false });
    await button(page, 'Cancel ingest').waitFor();
    old.files['/held.txt'] = 'held';
    for (const response of waiting) response.end('held');
    await sees(page, 'The ingest is complete');
  });

  it('shows a refused drop beside its field, and takes the next', async () => {
    const page = await open('cutover');
    await page.getByLabel('Old host').fill('not a host');
    await drop(page, { 'access.log': '/a.jpg\n' });
    await sees(page, 'Expected a name such as');
    expect(await page.getByLabel('Old host').inputValue()).toBe('not a host');
    await page.getByLabel('Old host').fill('old.example');
    await drop(page, { 'a.log': '', 'b.log': '' });
    await sees(page, 'Drop one file at a time');
    await drop(page, { 'access.log': '/a.jpg\n' });
    await sees(page, '1 address would break');
  });

  it('works behind a proxy that strips a path prefix, from a one-time link', async () => {
    const proxy = await startNginx(
      ({ listen }) =>
        `server { listen ${listen}; location /assets/ { proxy_pass ${service.url}/; } }`,
    );
    onTestFinished(() => proxy.close());
    const base = `${proxy.url}/assets`;
    const page = await newPage();
    const faults = watch(page, base);
    const { url } = await service.ok('POST', '/api/sign-in-links');
    await page.goto(url.replace('https://cdn.example/assets', base));
    expect(await page.context().cookies()).toMatchObject([
      { path: '/assets/console', httpOnly: true },
    ]);

    await drop(page, { 'night.jpg': sample('night.jpg') });
    await sees(page, '1 file uploaded');
    await page.locator('.card', { hasText: 'dawn.jpg' }).dblclick();
    await showsPicture(page, '.preview img');
    expect(await page.locator('pre').textContent()).toContain(
      'src="https://cdn.example/assets/media/',
    );
    await button(page, 'Save').click();
    await sees(page, 'The details are saved');
    await button(page, 'Sign out').click();
    await sees(page, 'You are signed out');
    expect(await page.context().cookies()).toEqual([]);
    expect(faults).toEqual([]);
  });
});
