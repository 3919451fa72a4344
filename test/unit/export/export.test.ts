import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ExportPaths } from '../../../src/export/export-paths.js';
import { fileXml, MANIFEST_END, manifestStart } from '../../../src/export/manifest-xml.js';
import { safeName } from '../../../src/export/safe-names.js';
import { newFileRow } from '../../../src/files/file-rows.js';
import { readManifest } from '../../../src/ingest/read-manifest.js';

const row = (fields) =>
  newFileRow({
    id: 'a',
    name: 'a',
    contentType: 'text/plain',
    size: 1,
    sha256: 'a'.repeat(64),
    modifiedAt: 0,
    ...fields,
  });

function pathsOf(...sources) {
  const paths = new ExportPaths();
  const found = sources.map((source, at) => {
    const name = source.split('/').at(-1);
    return paths.pathOf(row({ id: `id${at % 2}`, name, source }));
  });
  paths.close();
  return found;
}

async function read(xml) {
  const reading = readManifest(Readable.from([Buffer.from(xml)]), { structure: true });
  const entries = [];
  for await (const batch of reading) entries.push(...batch);
  return { ...reading.summary(), entries };
}

test.each([
  ['Łódź 50% (1).jpg', 'Łódź 50% (1).jpg'],
  ['CON', '_CON'],
  ['aux.tar.gz', '_aux.tar.gz'],
  ['com¹ .txt', '_com¹.txt'],
  ['console.txt', 'console.txt'],
  ['..', '_'],
  ['.htaccess', '_htaccess'],
  [' a. . ', 'a'],
  ['a/b\\c:d*?"<>|\n.png', 'a_b_c_d_______.png'],
  ['\u202egpj.exe', '_gpj.exe'],
  ['LONGFI~1.JPG', 'LONGFI_1.JPG'],
  [`${'x'.repeat(400)}.jpeg`, `${'x'.repeat(84)}.jpeg`],
  [`${'한'.repeat(400)}.png`, `${'한'.repeat(24)}.png`],
])('the name %j is written as %j', (given, safe) => {
  expect(safeName(given)).toBe(safe);
});

test('names that a file system could take for one get different paths', () => {
  expect(
    pathsOf('É.jpg', 'e\u0301.JPG', 'é.jpg', 'é\u200d.jpg', 'ß', 'SS', 'ss/x', 'a/x', 'A'),
  ).toEqual(
    [
      'É.jpg',
      'é (id1).JPG',
      'é (id0).jpg',
      'é\u200d (id1 3).jpg',
      'ß',
      'SS (id1)',
      'ss (2)/x',
      'a/x',
      'A (id0)',
    ].map((path) => `public/${path}`),
  );
});

const piece = fc.oneof(
  fc.constantFrom(
    ...'aA./\\ \t\n\r<&"\u000b\uffff\ufeff',
    'con',
    'é',
    'e\u0301',
    ']]>',
    '&#1;',
    '<br>',
  ),
  fc.string({ unit: 'binary', maxLength: 3 }).map((text) => text.replaceAll('\0', '')),
  fc.constantFrom('x'.repeat(120), '한'.repeat(60)),
);
const text = fc.array(piece, { maxLength: 8 }).map((pieces) => pieces.join(''));

test('any sources get short, safe and distinct paths', () => {
  fc.assert(
    fc.property(fc.array(text, { maxLength: 10 }), (sources) => {
      const paths = pathsOf(...sources, ...sources);
      expect(new Set(paths.map((path) => path.normalize().toLowerCase())).size).toBe(paths.length);
      for (const path of paths) {
        expect(path.length).toBeLessThanOrEqual(210);
        for (const name of path.split('/')) {
          expect(name).not.toMatch(/^$|^[. ]|[. ]$|[<>:"\\|?*\p{Cc}]|^con(\.|$)/iu);
          expect(Buffer.byteLength(name.normalize('NFD'))).toBeLessThanOrEqual(255);
        }
      }
    }),
  );
});

test('any text comes back from the manifest exactly', async () => {
  await fc.assert(
    fc.asyncProperty(text, async (value) => {
      const file = row({ name: value, title: value, caption: value, source: value });
      const aliases = [{ host: '', path: `/${value}`, seq: 1 }];
      const xml = manifestStart('x') + fileXml(file, 'public/a', aliases) + MANIFEST_END;
      expect(await read(xml)).toMatchObject({
        repairs: [],
        entries: [
          {
            name: value,
            title: value,
            caption: value,
            exported: { source: value, aliases: [{ path: `/${value}` }] },
          },
        ],
      });
    }),
  );
});

test.each([
  ['<manifest export="2"><file path="a"/></manifest>', 'A later version'],
  ['<manifest export="1"><file path="a" max-age="-1"/></manifest>', 'max-age of this <file>'],
  ['<manifest export="1"><file path="a"><alt format="json">"</alt></file></manifest>', 'JSON'],
  ['<manifest export="1"><file path="a"/><part collection="c"/></manifest>', 'does not follow'],
])('%s is refused', async (xml, detail) => {
  expect((await read(xml)).error?.detail).toContain(detail);
});
