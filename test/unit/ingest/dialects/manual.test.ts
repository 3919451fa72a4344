import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseMapping } from '../../../../src/ingest/dialects/mapping.js';
import { read } from '../../../support/read-manifest.js';

const manual = readFileSync('docs/manifests.md', 'utf8');

test("each example in the manual is read as its heading's dialect", async () => {
  const examples = [...manual.matchAll(/^### `(.+?)`$.*?```xml\n(.*?)```/gms)];
  expect(examples).toHaveLength(8);
  for (const [, dialect, xml] of examples) {
    expect(await read(xml)).toMatchObject({ dialect, outcome: 'ok', entries: [{}], warnings: [] });
  }
});

test("the manual's mapping reads its example", async () => {
  const [, xml, json] = /^## Mappings.*?```xml\n(.*?)```.*?```json\n(.*?)```/ms.exec(manual) ?? [];
  expect((await read(xml, { mapping: parseMapping(json) })).entries).toEqual([
    { source: '2009/pier.jpg', title: 'The pier', size: 48213, line: 2 },
  ]);
});
