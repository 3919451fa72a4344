import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import {
  declarations,
  settingNames,
  variableOf,
} from '../../../src/platform/config/declarations.js';
import { startService } from '../../support/service.js';

it('serves the OpenAPI document that is checked in', async () => {
  const document = await (await startService()).ok('GET', '/api/openapi.json');
  await expect(`${JSON.stringify(document, null, 2)}\n`).toMatchFileSnapshot(
    '../../../docs/openapi.json',
  );

  const options = Object.values(document.paths)
    .flatMap((path) => Object.values(path))
    .flatMap(({ parameters = [] }) => parameters);
  const switches = options.filter(
    ({ name, schema }) => ['wait', 'dryRun'].includes(name) || schema?.enum?.includes('true'),
  );
  expect(new Set(switches.map(({ schema }) => schema.type))).toEqual(new Set(['boolean']));
});

it('has exactly the settings and defaults that the manual lists', () => {
  const manual = readFileSync('docs/settings.md', 'utf8');
  const listed = new Map(
    [...manual.matchAll(/^\| `(STOWAGE_\w+)` +\| (.*?) +\|/gm)].map(([, name, value]) => [
      name,
      value,
    ]),
  );
  expect([...listed.keys()].sort()).toEqual(settingNames.map(variableOf).sort());
  for (const name of settingNames.filter((name) => declarations[name].fallback !== '')) {
    expect(listed.get(variableOf(name))).toBe(`\`${declarations[name].fallback}\``);
  }
});
