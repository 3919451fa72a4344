import { beforeAll, describe, expect, test } from 'vitest';
import { startService, TOKEN } from '../../support/service.js';

let service;
beforeAll(async () => {
  service = await startService();
});

const upload = (name, options = {}) => service.upload(`bytes of ${name}`, { name, ...options });
const uploadAll = async (...names) => {
  const files = [];
  for (const name of names) {
    files.push(
      await upload(name, { visibility: name.startsWith('secret') ? 'private' : 'public' }),
    );
  }
  return files;
};
const idsOf = (files) => files.map(({ id }) => id);
const gallery = (files, title = 'Holiday') =>
  service.ok('POST', '/api/collections', { title, fileIds: idsOf(files) });
const patch = ({ id }, changes) => service.api('PATCH', `/api/collections/${id}`, changes);
const textAt = async (url) => String(await service.bytes(url));
const statusAt = async (url, init = {}) => (await service.fetch(url, init)).status;

async function fileIdsIn({ id }) {
  const parts = await service.all(`/api/collections/${id}/parts`, { limit: 2 });
  expect(parts.map(({ order }) => order)).toEqual(parts.map((_, index) => index + 1));
  expect((await service.ok('GET', `/api/collections/${id}`)).partCount).toBe(parts.length);
  return parts.map(({ files }) => files[0].fileId);
}

describe('the API', () => {
  test('makes, finds, reorders, changes and deletes a gallery', async () => {
    const files = await uploadAll('a.txt', 'b.txt', 'c.txt', 'd.txt');
    const [a, b, c, d] = idsOf(files);
    const made = await gallery(files.slice(0, 3), 'Été 100%');
    expect(made).toMatchObject({ partCount: 3, url: `${service.url}/collections/${made.id}` });
    await gallery([], 'Été 1000');
    expect(await service.all('/api/collections', { q: 'ETE 100%' })).toEqual([made]);

    for (const [changes, expected] of [
      [{ order: [3, 1, 2] }, [c, a, b]],
      [{ addFileIds: [d, a] }, [c, a, b, d]],
      [{ move: { from: 1, to: 3 } }, [a, b, c, d]],
      [{ move: { from: 4, to: 2 } }, [a, d, b, c]],
      [{ removeFileIds: [d] }, [a, b, c]],
      [{ fileIds: [d, c, a] }, [d, c, a]],
    ]) {
      expect((await patch(made, changes)).status).toBe(200);
      expect(await fileIdsIn(made)).toEqual(expected);
    }
    expect(idsOf(await service.all('/api/files', { collection: made.id }))).toEqual([d, c, a]);
    expect((await service.ok('GET', `/api/files/${a}`)).collections).toEqual([
      { id: made.id, title: 'Été 100%', path: 'a.txt' },
    ]);

    await service.ok('DELETE', `/api/files/${c}`);
    expect(await fileIdsIn(made)).toEqual([d, a]);
    await service.ok('DELETE', `/api/collections/${made.id}`);
    expect((await service.api('GET', `/api/collections/${made.id}`)).status).toBe(404);
    expect((await service.ok('GET', `/api/files/${a}`)).collections).toEqual([]);
  });

  test('refuses a change that cannot be made, and makes no part of it', async () => {
    const files = await uploadAll('a.txt', 'b.txt');
    const made = await gallery(files);
    for (const [changes, code] of [
      [{ order: [1, 1] }, 'invalid_request'],
      [{ order: [1, 3] }, 'invalid_request'],
      [{ move: { from: 1, to: 3 } }, 'invalid_request'],
      [{ order: [2, 1], fileIds: [] }, 'invalid_request'],
      [{ fileIds: ['nothing'] }, 'file_not_found'],
    ]) {
      expect((await patch(made, { title: 'Other', ...changes })).body.code).toBe(code);
    }
    expect(await service.ok('GET', `/api/collections/${made.id}`)).toEqual(made);
    expect(await fileIdsIn(made)).toEqual(idsOf(files));
  });

  test('embeds with a link only if asked to, or if nothing is public', async () => {
    const files = await uploadAll('a.txt', 'secret.txt');
    const mixed = await gallery(files, '"><script>');
    const embed = ({ id }, query = '') => service.ok('GET', `/api/collections/${id}/embed${query}`);
    const { html, ...plain } = await embed(mixed);
    expect(plain).toEqual({ url: mixed.url, expiresAt: null });
    expect(html).toMatch(/^<iframe src="[^"]+" title="[^"<>]+" [^<>]+><\/iframe>$/);
    for (const { url } of [await embed(mixed, '?link'), await embed(await gallery([files[1]]))]) {
      expect(await textAt(`${url}/files/secret.txt`)).toBe('bytes of secret.txt');
    }
  });
});

describe('public routes', () => {
  test('show nothing of private files, not even in numbers or cursors', async () => {
    const files = await uploadAll('secret1.txt', 'a.txt', 'secret2.txt', 'b.txt', 'secret3.txt');
    const { url } = await gallery(files);
    const first = JSON.parse(await textAt(`${url}/index.json?limit=1`));
    const second = JSON.parse(await textAt(`${url}/index.json?limit=1&cursor=${first.nextCursor}`));
    expect([...first.items, ...second.items]).toMatchObject([
      { order: 1, files: [{ fileId: files[1].id, url: files[1].url }] },
      { order: 2, files: [{ fileId: files[3].id }] },
    ]);
    expect(second.nextCursor).toBeNull();
    const changed = first.nextCursor.replace(/^./, (digit) => (digit === '0' ? '1' : '0'));
    for (const cursor of ['2', changed]) {
      expect(await statusAt(`${url}/index.json?cursor=${cursor}`)).toBe(400);
    }

    const hidden = await gallery([files[0], files[2]]);
    const answers = [];
    for (const address of [
      `/collections/${'0'.repeat(32)}/index.json`,
      `${hidden.url}/index.json`,
      `${url}/files/nothing.txt`,
      `${url}/files/secret1.txt`,
      `${url}/files/secret1.txt?token=wrong`,
    ]) {
      const response = await service.fetch(address);
      answers.push(`${response.status} ${await response.text()}`);
    }
    expect([...new Set(answers)]).toEqual([expect.stringMatching(/^404 /)]);
    const headers = { authorization: `Bearer ${TOKEN}` };
    expect(await statusAt(`${hidden.url}/index.json`, { headers })).toBe(200);
  });

  test('serve each file by a path of its own, under the media rules', async () => {
    const files = [
      await upload('é 50%?.txt'),
      await service.upload('twin', { name: 'é 50%?.txt' }),
    ];
    const { url } = await gallery(files);
    const address = `${url}/files/${encodeURIComponent('é 50%?.txt'.normalize('NFD'))}`;
    const part = await service.fetch(address, { headers: { range: 'bytes=0-4' } });
    expect([part.status, await part.text()]).toEqual([206, 'bytes']);
    const headers = { 'if-none-match': part.headers.get('etag') };
    expect(await statusAt(address, { headers })).toBe(304);
    expect(await statusAt(address, { method: 'OPTIONS' })).toBe(204);
    expect(await textAt(`${url}/files/${files[1].id}/${encodeURIComponent(files[1].name)}`)).toBe(
      'twin',
    );
  });

  test('open the private files of one collection to its link, until it is revoked', async () => {
    const [made, other] = [await gallery(await uploadAll('secret.txt')), await gallery([])];
    const link = await service.ok('POST', `/api/collections/${made.id}/links`, { expiresIn: 60 });
    const { items } = JSON.parse(await textAt(`${link.url}/index.json`));
    const response = await service.fetch(items[0].files[0].url);
    expect(await response.text()).toBe('bytes of secret.txt');
    expect(response.headers.get('cache-control')).toMatch(/^private, max-age=\d\d,/);
    expect(await statusAt(`${link.url.replace(made.id, other.id)}/index.json`)).toBe(403);

    await service.ok('DELETE', `/api/collections/${made.id}/links`);
    expect(await statusAt(items[0].files[0].url)).toBe(403);
    await expect.poll(() => service.output).toContain(`${made.id}.link/files/secret.txt`);
    expect(service.output).not.toContain(link.url.split('.').at(-1));
  });

  test('give way to an alias', async () => {
    const [member, old] = await uploadAll('a.txt', 'old.txt');
    const { id, url } = await gallery([member]);
    const aliases = [`/collections/${id}/files/a.txt`, '/collections/maps/index.json'];
    await service.ok('PATCH', `/api/files/${old.id}`, { aliases });
    for (const alias of aliases) expect(await textAt(alias)).toBe('bytes of old.txt');
    await service.ok('PATCH', `/api/files/${old.id}`, { visibility: 'private' });
    expect(await textAt(`${url}/files/a.txt`)).toBe('bytes of a.txt');
  });
});

test("a playlist's own URL leads to what it names, and never to the playlist in its place", async () => {
  const files = await uploadAll('index.m3u8', 'low.m3u8', 'index0.ts', 'secret.ts');
  const [playlist, , segment] = idsOf(files);
  expect(await statusAt(`/media/${playlist}/index0.ts`)).toBe(404);
  await gallery(files);
  expect(await textAt(`/media/${playlist}/index0.ts`)).toBe('bytes of index0.ts');
  expect(await textAt(`/media/${playlist}/low.m3u8`)).toBe('bytes of low.m3u8');
  expect(await statusAt(`/media/${playlist}/secret.ts`)).toBe(404);
  expect(await textAt(`/media/${playlist}/any-name.m3u8`)).toBe('bytes of index.m3u8');
  expect(await textAt(`/media/${segment}/low.m3u8`)).toBe('bytes of index0.ts');
});
