import { openSync } from 'node:fs';
import { expect, it } from 'vitest';
import { UnsyncedFiles } from '../../../../src/platform/storage/unsynced-files.js';

it.runIf(process.platform === 'linux')(
  'reports a failed sync again, until the file is dropped',
  async () => {
    const files = new UnsyncedFiles();
    // Linux refuses to sync a device like this.
    files.add('key', openSync('/dev/null', 'w'));
    await files.sync(['other']);
    await expect(files.sync(['key'])).rejects.toThrow('EINVAL');
    await expect(files.sync(['other', 'key'])).rejects.toThrow('EINVAL');
    await files.drop(['key']);
    await files.sync();
  },
);
