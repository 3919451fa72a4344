import { beforeAll, describe, expect, it } from 'vitest';
import { twoTone } from '../../support/pictures.js';
import { writeFiles } from '../../support/scratch.js';
import { startService, type Service } from '../../support/service.js';

const PAGES = 100_000;

/** Every page shows the same scan, which keeps the ingest short. */
function mets(pages: number): string {
  const divisions = Array.from(
    { length: pages },
    (_, index) => `<div LABEL="Page ${index + 1}"><fptr FILEID="scan"/></div>`,
  );
  return `<mets LABEL="Long"><fileSec><file ID="scan"><FLocat xlink:href="scan.png"/></file></fileSec>
    <structMap TYPE="PHYSICAL"><div>${divisions.join('')}</div></structMap></mets>`;
}

describe('the IIIF manifest of a very long book', () => {
  let service: Service;
  let url: string;
  beforeAll(async () => {
    // Less than the manifest's own text takes.
    service = await startService({ NODE_OPTIONS: '--max-old-space-size=112' });
    writeFiles(service.inbox, { 'scan.png': await twoTone(40, 40).png().toBuffer() });
    const { collectionId } = await service.ingest(mets(PAGES));
    const link = await service.ok('POST', `/api/collections/${collectionId}/links`, {});
    url = `${link.url}/manifest.json`;
  }, 300_000);

  it('has every page in order, from a small heap', { timeout: 300_000 }, async () => {
    const response = await service.fetch(url);
    expect(response.headers.get('access-control-allow-origin')).toBe('*');
    const text = await response.text();
    expect(text.length).toBeGreaterThan(112 * 1024 * 1024);
    const { items } = JSON.parse(text);
    expect(items).toHaveLength(PAGES);
    expect(items.findIndex(({ label }, at) => label.none[0] !== `Page ${at + 1}`)).toBe(-1);
  });

  it('breaks off if the book is replaced meanwhile', async () => {
    const response = await service.fetch(url);
    await service.ingest(mets(2));
    await expect(response.text()).rejects.toThrow();
    expect(JSON.parse(String(await service.bytes(url))).items).toHaveLength(2);
  });
});
