import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import { sample } from '../../support/console-pages.js';
import { ConsoleUser } from '../../support/console-user.js';
import { untilPortIsFree } from '../../support/daemon.js';
import { useFirefox } from '../../support/firefox.js';
import { nativeManifest } from '../../support/manifests.js';
import { startMinio } from '../../support/minio.js';
import { startNginx } from '../../support/nginx.js';
import { sparePort } from '../../support/ports.js';
import { startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { makeCertificate } from '../../support/raw-servers.js';
import { atEnd, writeFiles } from '../../support/scratch.js';
import { eventually, sha256, startService } from '../../support/service.js';
import { MIB } from '../../support/tus.js';

const fileNamed = async (service, q) => (await service.all('/api/files', { q }))[0];

async function mainPages(user: ConsoleUser, service) {
  writeFiles(service.inbox, { 'dunes.jpg': sample('dunes.jpg') });
  await user.press('Ingests');
  await user.leave(() => user.pick({ 'site.xml': nativeManifest(['dunes.jpg', 'lost.jpg']) }));
  await user.sees('1 entry would fail');
  await user.choose('Visibility', 'private');
  await user.press('Would fail 1');
  await user.until(() => document.querySelectorAll('#entries tbody tr').length === 1);
  await user.press('Start ingest');
  await user.sees('1 entry failed');
  expect(await fileNamed(service, 'dunes')).toMatchObject({ visibility: 'private' });

  await user.press('Library');
  await user.choose('Upload as', 'private');
  // The script sends this in two pieces, the second to an address that the server gives.
  const film = randomBytes(9 * MIB);
  await user.leave(() => user.pick({ 'film.bin': film, 'Café "été".jpg': sample('night.jpg') }));
  await user.sees('2 files uploaded');
  await user.showsPicture('.card img');
  expect(await fileNamed(service, 'Café')).toMatchObject({
    name: 'Café "été".jpg',
    visibility: 'private',
  });

  expect(await fileNamed(service, 'film')).toMatchObject({ sha256: sha256(film) });

  await user.press('Select several');
  await user.click('film.bin');
  await user.type('Search files', 'dunes');
  await user.leave(() => user.page.keyboard.press('Enter'));
  await user.click('dunes.jpg');
  await user.press('Make public');
  await user.sees('Make 2 files public?');
  await user.press('Make public');
  await user.sees('2 files made public');
  const published = await service.all('/api/files', { visibility: 'public', sort: 'name' });
  expect(published.map(({ name }) => name)).toEqual(['dunes.jpg', 'film.bin']);

  await user.press('Audits');
  await user.press('Start an audit');
  await user.sees('Every file');
  await user.press('Cutover');
  await user.leave(() => user.pick({ 'access.log': '/gone.jpg\n' }));
  await user.sees('1 address would break');
  await user.press('Tokens');
  await user.type('Name', 'Reader');
  await user.press('Make token');
  await user.sees('Copy it now');
}

/** Each step makes a choice, and then presses something that used to lose it. */
async function keptChoices(user: ConsoleUser, service, isScripted = true) {
  const { id } = await service.upload(sample('dawn.jpg'), { name: 'aube.jpg' });
  const file = () => service.ok('GET', `/api/files/${id}`);
  await user.open(`files/${id}`);
  await user.choose('Visibility', 'private');
  await user.type('Title', 'Aube');
  if (isScripted) {
    user.leavesWhenWarned = false;
    await user.click('Revoke all');
    await eventually(() => user.warnings === 1);
    user.leavesWhenWarned = true;
  } else await user.sees('Your changes are not saved yet');
  await user.press('Make a link');
  await user.sees('The file is private now');
  await user.showsPicture('.preview img');
  expect(await file()).toMatchObject({ title: 'Aube', visibility: 'private' });
  const link = await user.until(
    () => document.querySelector('[aria-label="private link"]').textContent,
  );

  await user.type('Title', 'With an address');
  await user.type('Old URL or path', '/old/aube.jpg');
  await user.leave(() => user.page.keyboard.press('Enter'));
  expect(await file()).toMatchObject({ title: 'With an address', aliases: [{ host: null }] });

  await user.type('Title', 'With new content');
  await user.pick({ 'guide.pdf': sample('field-guide.pdf') });
  await user.click('Replace');
  await user.sees('Nothing was replaced');
  await user.pick({ 'night.jpg': sample('night.jpg') });
  await user.press('Replace');
  await user.sees('Copy the new embed code');
  expect(await file()).toMatchObject({
    title: 'With new content',
    size: sample('night.jpg').length,
  });

  await user.signOutElsewhere();
  await user.type('Title', 'Typed late');
  await user.press('Save');
  await user.sees('nothing was saved');
  await user.signIn();
  await user.press('Send it again');
  await user.sees('The details are saved');
  expect(await file()).toMatchObject({ title: 'Typed late', visibility: 'private' });

  await service.upload('first', { name: 'first.txt' });
  await user.press('Collections');
  await user.type('Title', 'Skies');
  await user.press('Make gallery');
  await user.click('first.txt');
  await user.type('Search files', 'aube');
  await user.leave(() => user.page.keyboard.press('Enter'));
  await user.click('Typed late');
  await user.press('Add to gallery');
  await user.sees('2 files added');
  await user.type('Title', 'Dawns');
  await user.press('Remove part 1');
  expect(await service.all('/api/collections', { q: 'Dawns' })).toMatchObject([{ partCount: 1 }]);

  await user.open(`files/${id}/revoke`);
  await user.press('Revoke links');
  await user.page.goto(link);
  await user.until(() => document.title === 'Link is wrong, expired or revoked');
  expect([user.faults, user.warnings]).toEqual([[], isScripted ? 1 : 0]);
}

async function signedIn(page, base: string) {
  const user = new ConsoleUser(page, base);
  await user.open('');
  await user.signIn();
  return user;
}

describeWith('firefox-esr', 'the console in Firefox', () => {
  const newPage = useFirefox();

  it('goes through the main pages, and loses no choice', async () => {
    const service = await startService();
    const user = await signedIn(
      await newPage({ viewport: { width: 1280, height: 800 } }),
      service.url,
    );
    await mainPages(user, service);
    await keptChoices(user, service);
  });
});

describeWith(
  ['chromium', 'postgres', 'minio', 'nginx', 'openssl'],
  'the console on PostgreSQL and S3, behind HTTPS and a path prefix',
  () => {
    const newPage = useBrowser();
    let service, base;

    beforeAll(async () => {
      const [postgres, s3] = await Promise.all([startPostgres(), startMinio()]);
      atEnd(() => Promise.all([postgres.close(), s3.close()]));
      const env = {
        ...s3.env(await s3.createBucket()),
        STOWAGE_DATABASE_URL: await postgres.createDatabase(),
      };
      const { path, keyPath } = makeCertificate('IP:127.0.0.1');
      const tls = `ssl; ssl_certificate ${path}; ssl_certificate_key ${keyPath}`;
      const example = /```nginx\n(.*?)```/s.exec(readFileSync('docs/production.md', 'utf8'))![1];
      await untilPortIsFree(async () => {
        const port = await sparePort();
        const nginx = await startNginx(({ listen }) =>
          example.replace('listen 80', `listen ${listen} ${tls}`).replace(':3000', `:${port}`),
        );
        atEnd(() => nginx.close());
        base = `${nginx.url.replace('http:', 'https:')}/assets`;
        service = await startService({ ...env, STOWAGE_PORT: port, STOWAGE_PUBLIC_URL: base });
      });
    });

    it('goes through the main pages, loses no choice, and stays under the prefix', async () => {
      const page = await newPage({ ignoreHTTPSErrors: true });
      const strays = [];
      page.on('request', (request) => {
        if (/^http/.test(request.url()) && !request.url().startsWith(`${base}/`))
          strays.push(request.url());
      });
      const user = await signedIn(page, base);
      expect(await page.context().cookies()).toMatchObject([
        { path: '/assets/console', secure: true },
      ]);
      await mainPages(user, service);
      await keptChoices(user, service);
      expect(strays).toEqual([]);
    });

    it('loses no choice without script', async () => {
      for (const list of ['collections', 'files']) {
        for (const { id } of await service.all(`/api/${list}`))
          await service.ok('DELETE', `/api/${list}/${id}`);
      }
      const page = await newPage({ ignoreHTTPSErrors: true, javaScriptEnabled: false });
      await keptChoices(await signedIn(page, base), service, false);
    });
  },
);
