import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import { button, expectUsable, link, sees, signIn } from '../../support/console-pages.js';
import { nativeManifest } from '../../support/manifests.js';
import { startOldServer } from '../../support/old-server.js';
import { describeWith } from '../../support/programs.js';
import { writeFiles } from '../../support/scratch.js';
import { startService } from '../../support/service.js';

describeWith('chromium', "an ingest's pages", () => {
  const newPage = useBrowser();
  let service, old;

  beforeAll(async () => {
    old = await startOldServer();
    service = await startService({ STOWAGE_FETCH_HOSTS: old.host });
  });

  async function open(path, options = {}) {
    const page = await newPage(options);
    await signIn(page, service.url);
    await page.goto(`${service.url}/console/${path}`);
    return page;
  }

  it.for([
    ['with script', true],
    ['without script', false],
  ])('keep every choice on the way to the start, %s', async ([, scripted]) => {
    const id = `letter-${scripted}`;
    writeFiles(service.inbox, { [`${id}/a.txt`]: id });
    const absent = Array.from({ length: 60 }, (_, n) => `absent-${n}.txt`);
    const buffer = Buffer.from(nativeManifest({ id, path: 'a.txt' }, absent));
    const page = await open('imports', { javaScriptEnabled: scripted });
    await page.locator('[type=file]').setInputFiles({ name: 'l.xml', mimeType: 'a/b', buffer });
    if (!scripted) await button(page, 'Check manifest').click();

    await page.getByLabel('Visibility').selectOption('private');
    await page.getByLabel('Folder in the root').fill(id);
    await button(page, 'Would fail 61').click();
    await page.waitForURL(/status=failed/);
    await button(page, 'Next page').click();
    await page.waitForURL(/cursor=\d+#entries$/);
    await sees(page, 'absent-59.txt');
    await button(page, 'Discard').click();
    await link(page, 'Cancel').click();
    await sees(page, 'Your changes are kept');
    if (scripted) await expectUsable(page);

    await page.getByLabel('Folder in the root').press('Enter');
    await sees(page, '60 entries would fail');
    await button(page, 'Start ingest').click();
    await sees(page, '60 entries failed');
    expect(await service.ok('GET', `/api/files/${id}`)).toMatchObject({ visibility: 'private' });
    if (scripted) await expectUsable(page);
    expect((await page.goBack()).status()).toBe(200);
  });

  it('say so while the service does not answer, and go on when it does', async () => {
    const waiting = [];
    old.files['/first.txt'] = 'first';
    old.files['/held.txt'] = (_, response) => waiting.push(response);
    const manifest = nativeManifest(`${old.url}/first.txt`, `${old.url}/held.txt`);
    const { id } = await service.ok('POST', '/api/ingests', manifest);
    const page = await open(`imports/${id}`);
    await sees(page, '1 of 2 · 5 B so far');
    const claims = () => page.getByText(/Running|left/).count();

    // First refused, and then accepted and never answered.
    await page.context().setOffline(true);
    await sees(page, 'The service does not answer');
    expect(await claims()).toBe(0);
    await page.context().setOffline(false);
    await sees(page, 'Running');
    expect(await page.getByRole('alert').count()).toBe(0);

    onTestFinished(() => service.child.kill('SIGCONT'));
    service.child.kill('SIGSTOP');
    await sees(page, 'The service does not answer');
    expect(await claims()).toBe(0);
    service.child.kill('SIGCONT');
    old.files['/held.txt'] = 'held';
    for (const response of waiting) response.end('held');
    await sees(page, 'The ingest is complete');
  });
});
