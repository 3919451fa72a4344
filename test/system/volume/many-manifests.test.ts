import { expect, test } from 'vitest';
import { scratchDirectory, writeFiles } from '../../support/scratch.js';
import { runCli, startService, TOKEN } from '../../support/service.js';

test('two hundred METS files are each read relative to their own folder', async () => {
  const archive = scratchDirectory();
  const service = await startService({
    STOWAGE_ROOTS: `spare=${scratchDirectory()},archive=${archive}`,
  });
  const stowage = (...args: string[]) =>
    runCli(args, {
      env: { STOWAGE_DATA_DIR: service.dataDir, STOWAGE_TOKEN: TOKEN },
      cwd: archive,
    });
  const mets = '<mets><fileSec><file><FLocat href="page.txt"/></file></fileSec></mets>';
  const books = Array.from({ length: 200 }, (_, n) => `books/${n}`);
  for (const book of books)
    writeFiles(archive, { [`${book}/mets.xml`]: mets, [`${book}/page.txt`]: book });
  const { status, stdout } = await stowage(
    'ingest',
    '--mode',
    'in-place',
    ...books.map((book) => `${book}/mets.xml`),
  );
  expect([status, stdout.trimEnd().split('\n').at(-1)]).toEqual([
    0,
    '200 of 200 manifests completed. 200 entries: 200 created',
  ]);
  const links = stdout.match(/http:\S+\/collections\/\w+/g) ?? [];
  const pages = await Promise.all(links.map((url) => service.bytes(`${url}/files/page.txt`)));
  expect(pages.map(String)).toEqual(books);
  const files = await service.all('/api/files', { q: 'page.txt' });
  const contents = await Promise.all(
    files.map(async ({ url }) => String(await service.bytes(url))),
  );
  expect(contents.sort()).toEqual(books.sort());
});
