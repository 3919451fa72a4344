import { expect, test } from 'vitest';
import { read } from '../../../support/read-manifest.js';

const md5 = (digit: number): string => String(digit).repeat(32);
const layer = (digit: number, more = '', algorithm = 'MD5') =>
  `<objectCharacteristics>${more}<fixity><messageDigestAlgorithm>${algorithm}</messageDigestAlgorithm><messageDigest>${md5(digit)}</messageDigest></fixity><size>${digit}</size></objectCharacteristics>`;
const object = (digit: number, id = 'x') =>
  `<p:object><objectIdentifier><objectIdentifierValue>${id}</objectIdentifierValue></objectIdentifier>${layer(digit)}</p:object>`;
const section = (start: string, xml: string) =>
  `<${start}><mdWrap><xmlData>${xml}</xmlData></mdWrap></${start.split(' ')[0]}>`;
const amd = (...sections: string[]) => `<amdSec ID="amd">${sections.join('')}</amdSec>`;
const files = (...attributes: string[]) =>
  `<fileSec>${attributes.map((one, n) => `<file ${one}><FLocat href="${n}.tif"/></file>`).join('')}</fileSec>`;
const both = amd(section('techMD ID="t1"', object(1)), section('techMD ID="t2"', object(2, 'f2')));

// prettier-ignore
test.each([
  ['its techMD', both + files('ADMID="rights t2"')],
  ['its amdSec', amd(section('techMD', `<premis>${object(2)}</premis>`)) + files('ADMID="amd"')],
  ['its identifier, in a shared section', both + files('ID="f2" ADMID="amd"')],
  ['MDID in METS 2', `<mdSec><mdGrp>${section('md ID="t"', object(2))}</mdGrp></mdSec>` + files('MDID="t"')],
  ['a section after the files', files('ADMID="t2"') + both],
  ['the current section', amd(section('techMD STATUS="superseded"', object(1)), section('techMD', object(2))) + files('ADMID="amd"')],
  ['the file, and not its source', amd(section('sourceMD ID="s"', object(1)), section('techMD ID="t"', object(2))) + files('ADMID="s t"')],
  ['the file, and not a stream in it', amd(section('techMD', `<object xsi:type="p:bitstream">${layer(1)}</object>${object(2)}`)) + files('ADMID="amd"')],
  ['the outermost layer', amd(section('techMD', `<object>${layer(1, '<compositionLevel>0</compositionLevel>')}${layer(2, '<compositionLevel>1</compositionLevel>')}</object>`)) + files('ADMID="amd"')],
])('a file has the size and digest of %s', async (_name, content) => {
  const { entries, warnings } = await read(`<mets>${content}</mets>`);
  expect([entries, warnings]).toEqual([[{ source: '0.tif', line: 1, size: 2, md5: md5(2) }], []]);
});

// prettier-ignore
test.each([
  ['a section of several files', both + files('ADMID="amd"'), 'checksum_not_checked'],
  ['PREMIS in another file', amd('<digiprovMD><mdRef MDTYPE="PREMIS" href="premis.xml"/></digiprovMD>') + files(''), 'checksum_not_checked'],
  ['a second section after the files', '<amdSec/>' + files('ADMID="t2"') + amd(section('techMD ID="t2"', object(2))), 'checksum_not_checked'],
  ['an unknown algorithm', amd(section('techMD', layer(1, '', 'Tiger'))) + files('ADMID="amd"'), 'unsupported_checksum'],
  ['two values', both + files(`ADMID="t1" CHECKSUMTYPE="MD5" CHECKSUM="${md5(3)}"`), 'conflicting_values'],
])('a digest that is not checked is reported: %s', async (_name, content, kind) => {
  expect((await read(`<mets>${content}</mets>`)).warnings).toMatchObject([{ kind, count: 1 }]);
});

test('past the limit, each file says that it was not checked', async () => {
  const ids = Array.from({ length: 500 }, (_, n) => `t${n}`);
  const sections = ids.map((id, n) => section(`techMD ID="${id}"`, object(1 + (n % 9))));
  const xml = `<mets>${amd(...sections)}${files(...ids.map((id) => `ADMID="${id}"`))}</mets>`;
  const { entries } = await read(xml, { limits: { checksumBytes: 20_000 } });
  const checked = entries.findIndex((entry) => entry.md5 === undefined);
  expect(checked).toBeGreaterThan(200);
  expect(entries.map((entry) => entry.md5 ?? entry.warnings?.[0].code)).toEqual(
    ids.map((_, n) => (n < checked ? md5(1 + (n % 9)) : 'checksum_not_checked')),
  );
});

test("one record's sections say nothing about another's files", async () => {
  const xml = `<OAI-PMH><mets>${both}</mets><mets><amdSec/>${files('ADMID="t1"')}</mets></OAI-PMH>`;
  expect((await read(xml)).entries).toEqual([{ source: '0.tif', line: 1 }]);
});
