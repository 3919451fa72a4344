import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { Visitor } from '../../support/console-visitor.js';
import { startService } from '../../support/service.js';

const sample = (name) => readFileSync(`examples/demo/media/${name}`);

let service, visitor;
beforeAll(async () => {
  service = await startService();
  visitor = await Visitor.signedIn(service);
});

const fileOf = (id) => service.ok('GET', `/api/files/${id}`);
const after = async (answer) => visitor.get((await answer).next);

describe("a file's page", () => {
  it('saves the details with whichever button is pressed', async () => {
    for (const action of ['link', 'add', 'convert']) {
      await service.upload('a', { id: action });
      const fields = { do: action, title: 'Typed', visibility: 'private', address: `/${action}` };
      const { text } = await after(visitor.post(`files/${action}`, fields));
      expect(text).toMatch(/details are saved.*may keep showing their copy.*get “Not found” there/);
      expect(text.includes('It works until')).toBe(action === 'link');
      expect(await fileOf(action)).toMatchObject({
        title: 'Typed',
        visibility: 'private',
        aliases: [{ path: `/${action}` }],
      });
    }
  });

  it('makes a file public only with "Save"', async () => {
    await service.upload('a', { id: 'shy', visibility: 'private' });
    const fields = { visibility: 'public', title: 'Typed' };
    for (const page of [
      await visitor.post('files/shy', { ...fields, do: 'link' }),
      await visitor.upload('files/shy/content', { 'b.txt': 'b' }, fields),
    ]) {
      expect(page.error('visibility')).toContain('Only “Save” makes a file public');
      expect(page.value('title')).toBe('Typed');
    }
    expect(await fileOf('shy')).toMatchObject({ visibility: 'private', title: null });
    expect((await after(visitor.post('files/shy', fields))).text).toContain('is public now');
  });

  it('keeps the edits when an address is refused, and says that a file was not sent', async () => {
    await service.upload('a', { id: 'half' });
    const page = await visitor.post('files/half', { do: 'add', address: '/api', title: 'Typed' });
    expect([page.value('title'), page.value('address')]).toEqual(['Typed', '/api']);
    expect(page.error('address')).toContain('cannot be an old address');
    expect(page.text).toContain('Nothing was saved');
    const saved = await after(visitor.post('files/half', { content: 'b.txt', expiresIn: '3600' }));
    expect(saved.text).toContain('The content was not replaced');
    expect(saved.html).toMatch(/value="3600"\s+selected/);
  });

  it('does not say that the links of a public file have stopped', async () => {
    await service.upload('a', { id: 'open' });
    expect((await visitor.get('files/open/revoke')).text).toContain('anyone can read it');
    const { text } = await after(visitor.post('files/open/revoke'));
    expect(text).toContain('still public');
    expect(text).not.toContain('stopped working');
  });

  it("says that a file's links and its collection's are revoked apart", async () => {
    await service.upload('a', { id: 'shared', visibility: 'private' });
    const revoke = async (path) => (await after(visitor.post(`${path}/revoke`))).text;
    expect(await revoke('files/shared')).not.toContain('still opens');

    const gallery = { title: 'Shared', fileIds: ['shared'] };
    const path = `collections/${(await service.ok('POST', '/api/collections', gallery)).id}`;
    const { url } = await service.ok('POST', `/api/${path}/links`, {});
    const text = await revoke('files/shared');
    expect((await (await fetch(`${url}/index.json`)).json()).items).toHaveLength(1);
    expect(text).toContain('A link to a collection that holds it still opens it');
    expect(text).not.toContain('Every link');
    expect(await revoke(path)).toContain('A link to one of its files still opens that file');
  });

  it('repairs lost or damaged bytes from the original, and does not call that no change', async () => {
    for (const [id, harm] of [
      ['lost', (path) => rmSync(path)],
      ['damaged', (path) => writeFileSync(path, 'The DAMAGED original')],
    ]) {
      const original = `The ${id} original`;
      await service.upload(original, { id });
      harm(service.storedCopies(original)[0]);
      const { text } = await after(visitor.upload(`files/${id}/content`, { 'a.txt': original }));
      expect(await (await fetch(`${service.url}/media/${id}`)).text()).toBe(original);
      expect(text).toContain('repairs a lost or damaged copy');
    }
  });

  it('marks an unreachable address from 0.1.0, and lets programs send it back', async () => {
    await service.upload('a', { id: 'legacy' });
    await service.ok('PATCH', '/api/files/legacy', { aliases: ['/legacy'] });
    const database = new Sqlite(join(service.dataDir, 'stowage.sqlite'));
    database.prepare("UPDATE aliases SET path = '/x/../api' WHERE path = '/legacy'").run();
    database.close();
    const { aliases } = await fileOf('legacy');
    expect(await service.ok('PATCH', '/api/files/legacy', { aliases })).toMatchObject({ aliases });
    expect((await visitor.get('files/legacy')).text).toContain('Browsers never ask for it');
  });

  it('asks before a picture is replaced by what looks like the wrong file', async () => {
    const { sha256 } = await service.upload(sample('dawn.jpg'), { id: 'aube', name: 'aube.jpg' });
    const replace = (content, fields) =>
      visitor.upload('files/aube/content', { 'new.jpg': content }, fields);
    for (const [content, doubt] of [
      [sample('field-guide.pdf'), 'the new file is PDF, but aube.jpg is JPG'],
      ['', 'the new file is empty'],
      ['<html>Not found</html>', 'the new file is not JPG'],
    ]) {
      expect((await replace(content)).error('replaceAnyway')).toContain(doubt);
    }
    expect((await fileOf('aube')).sha256).toBe(sha256);
    expect((await after(replace(sample('dawn.jpg')))).text).toContain('same as the old one');
    expect((await after(replace(sample('night.jpg')))).text).toContain('Copy the new embed code');
    await replace('', { replaceAnyway: 'true' });
    expect((await fileOf('aube')).size).toBe(0);
  });
});

describe("a collection's page", () => {
  const gallery = async (fileIds) =>
    `collections/${(await service.ok('POST', '/api/collections', { title: 'Old', fileIds })).id}`;
  const filesOf = async (path) =>
    (await service.all(`/api/${path}/parts`)).map(({ files }) => files[0].fileId);
  beforeAll(async () => {
    for (const id of ['one', 'two', 'three']) await service.upload(id, { id });
  });

  it('saves what was edited with any button, and nothing else', async () => {
    const path = await gallery(['one', 'two', 'three']);
    const shown = (await visitor.get(path)).value('shown');
    await service.ok('PATCH', `/api/${path}`, { description: 'Meanwhile' });
    const form = { shown, description: '', 'place:1': '1', 'place:2': '2' };
    await visitor.post(path, { ...form, title: 'Moved', 'place:3': '1', do: 'link' });
    expect(await filesOf(path)).toEqual(['three', 'one', 'two']);
    await visitor.post(path, { ...form, title: 'Removed', remove: 'one' });
    expect(await filesOf(path)).toEqual(['three', 'two']);
    expect(await service.ok('GET', `/api/${path}`)).toMatchObject({
      title: 'Removed',
      description: 'Meanwhile',
    });
    const both = await visitor.post(path, { 'place:1': '2', 'place:2': '1' });
    expect([both.error('move'), both.value('place:1')]).toEqual([
      expect.stringContaining('one part at a time'),
      '2',
    ]);
    expect((await after(visitor.post(`${path}/revoke`))).text).toContain('Anyone can still read');
  });

  it('keeps the files chosen for a gallery through a search', async () => {
    const path = `${await gallery([])}/add`;
    const search = { show: 'search', q: 'three' };
    expect((await visitor.post(path, search)).next).toBe(`/console/${path}?q=three`);
    const page = await visitor.post(path, { ...search, 'file:one': 'on' });
    expect(page.text).toContain('Also chosen: 1 file');
    expect(page.value('file:one')).toBe('on');
  });
});

it("words a token's limits without the validator's text", async () => {
  const fields = { name: ' ', scope: 'upload', maxBytes: '99999999999TiB', expiresIn: 'x' };
  const page = await visitor.post('tokens', fields);
  expect(page.error('name')).toBe('This cannot be empty.');
  expect(page.error('expiresIn')).toBe('Give a whole number.');
  expect(page.error('maxBytes')).toBe('This number is too large.');
});
