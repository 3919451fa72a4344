import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, readdir, readlink, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, describe, expect, it } from 'vitest';
import { DiskStore } from '../../../../src/platform/storage/disk-store.js';
import { inChunks, MIB, newKey, readBlob, storeContract } from '../../../support/store-contract.js';

const scratch = await mkdtemp(join(tmpdir(), 'stowage-disk-'));
afterAll(() => rm(scratch, { recursive: true }));

const newStore = (): Promise<DiskStore> =>
  DiskStore.create(join(scratch, newKey(), 'blobs'), scratch);

async function blobFiles(directory: string): Promise<string[]> {
  const paths = await readdir(directory, { recursive: true });
  return paths.filter((path) => path.includes('/')).map((path) => basename(path));
}

describe('the disk store', () => {
  storeContract(async () => {
    const store = await newStore();
    return {
      store,
      leftovers: () => blobFiles(store.location),
      vanish: () => rm(store.location, { recursive: true }),
    };
  });

  it('leaves writes to threads when SQLite is not on its disk, which may be frozen', async () => {
    const store = await DiskStore.create(join(scratch, newKey()));
    const [first, second] = [1, 2].map(() => `abc${newKey().slice(3)}`);
    await store.write(first, Buffer.from('makes the folder'));
    const trips = () => process.getActiveResourcesInfo().filter((kind) => kind.startsWith('FSReq'));
    const before = trips().length;
    const writing = store.write(second, Buffer.from('small'));
    expect(trips().length).toBe(before + 1);
    await writing;
    await store.seal([first, second]);
    expect((await readBlob(store, second, 5)).toString()).toBe('small');
  });

  it('never overwrites a blob', async () => {
    const [store, key] = [await newStore(), newKey()];
    await store.write(key, Buffer.from('first'));
    await expect(store.write(key, Buffer.from('second'))).rejects.toThrow('EEXIST');
    expect((await readBlob(store, key, 5)).toString()).toBe('first');
  });

  it.runIf(process.platform === 'linux')(
    'holds no small blob open once it is sealed, removed or abandoned',
    async () => {
      const store = await newStore();
      const keys = Array.from({ length: 520 }, () => `abc${newKey().slice(3)}`);
      const openBlobs = async () => {
        const names = await readdir('/proc/self/fd');
        const paths = await Promise.all(
          names.map((fd) => readlink(`/proc/self/fd/${fd}`).catch(() => '')),
        );
        return paths.filter((path) => path.startsWith(store.location)).length;
      };
      for (const key of keys) await store.write(key, Buffer.from(key));
      expect(await openBlobs()).toBeLessThan(keys.length);
      await store.remove(keys.slice(0, 250));
      await store.abandon(keys.slice(250, 500));
      await store.seal(keys.slice(500));
      expect(await openBlobs()).toBe(0);
      for (const key of keys.slice(500))
        expect((await readBlob(store, key, 32)).toString()).toBe(key);
    },
  );

  it('writes a body long enough to be synced on the way', async () => {
    const [store, key] = [await newStore(), newKey()];
    await store.write(key, inChunks(Buffer.alloc(70 * MIB), MIB));
    expect(await store.sizeOf(key)).toBe(70 * MIB);
  });

  it('writes nothing into a bare mount point, and works again once its disk is back', async () => {
    const [store, key] = [await newStore(), newKey()];
    await store.write(key, Buffer.from('here'));
    await rename(store.location, `${store.location}.away`);
    await mkdir(store.location);
    const away = { code: 'storage_unavailable' };
    await expect(store.open(key)).rejects.toMatchObject(away);
    await expect(store.write(newKey(), Buffer.from('new'))).rejects.toMatchObject(away);
    await expect(store.writeMarker('id', 'new')).rejects.toMatchObject(away);
    expect(await readdir(store.location)).toEqual([]);

    await rename(`${store.location}.away`, store.location);
    expect((await readBlob(store, key, 4)).toString()).toBe('here');
  });

  it('reports a write that the system cuts short as a full store, and leaves no part', async () => {
    const directory = join(scratch, 'limited');
    const module = new URL('../../../../dist/src/platform/storage/disk-store.js', import.meta.url)
      .href;
    const script = `
      process.on('SIGXFSZ', () => {});
      const store = await (await import('${module}')).DiskStore.create(process.argv[1]);
      await store.write('${newKey()}', Buffer.alloc(300_000)).catch((e) => console.log(e.code));`;
    const node = [process.execPath, '--input-type=module', '-e', script, directory];
    const limited = ['-c', 'ulimit -f 100 && exec "$@"', 'sh', ...node];
    // A coverage file would be over the limit too.
    const env = { ...process.env, NODE_V8_COVERAGE: '' };
    expect((await promisify(execFile)('sh', limited, { env })).stdout).toBe('storage_full\n');
    expect(await blobFiles(directory)).toEqual([]);
  });
});
