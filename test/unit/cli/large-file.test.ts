import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { LargeFile } from '../../../src/cli/upload/large-file.js';
import { scratchDirectory } from '../../support/scratch.js';

it('does not join its start to the rest of a longer file that was copied over it', async () => {
  const path = join(scratchDirectory(), 'film.bin');
  writeFileSync(path, 'short cut');
  utimesSync(path, 1e9, 1e9);
  const file = await LargeFile.open(path, 0);
  onTestFinished(() => file.close());
  expect(String(await file.read(0, 5))).toBe('short');
  writeFileSync(path, 'a much longer cut');
  await expect(file.read(5, 5)).rejects.toThrow('it changed while it was being sent');
});
