import { once } from 'node:events';
import { connect } from 'node:net';
import { beforeAll, describe, expect, it } from 'vitest';
import { nativeManifest } from '../../support/manifests.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, startService } from '../../support/service.js';
import { Visitor } from '../../support/console-visitor.js';

let service, visitor;
beforeAll(async () => {
  service = await startService();
  visitor = await Visitor.signedIn(service);
});

const fileOf = (id) => service.ok('GET', `/api/files/${id}`);
const named = (q) => service.all('/api/files', { q });

const ended = (path) =>
  eventually(async () => {
    const page = await visitor.get(path);
    return !page.html.includes('data-live') && page;
  });

describe('the library', () => {
  it('stores several files under their own names, and keeps the visibility chosen', async () => {
    const files = {
      'batch é.txt': 'one',
      'batch 写真.bin': Buffer.alloc(3e6, 1),
      'batch.empty': '',
    };
    const { next } = await visitor.upload('library', files, { visibility: 'private' });
    const stored = (await named('batch')).map(({ name, size, visibility }) => [
      name,
      size,
      visibility,
    ]);
    expect(stored.reverse()).toEqual(
      Object.entries(files).map(([name, { length }]) => [name, length, 'private']),
    );
    const page = await visitor.get(next);
    expect(page.text).toContain('3 files uploaded. They are private.');
    const embed = `library?do=embed&file=${(await named('batch'))[0].id}`;
    for (const path of [next, 'library?q=batch', 'library?type=image', embed, 'upload']) {
      const form = /class="upload".*?<\/form>/s.exec((await visitor.get(path)).html)[0];
      expect(form, path).toMatch(/value="private"\s+selected/);
    }
  });

  it('stores nothing without a file or a visibility', async () => {
    const empty = await visitor.upload('library', { '': '' }, { visibility: 'public' });
    expect([empty.status, empty.error('files')]).toEqual([400, 'Choose a file first.']);
    expect((await visitor.upload('library', { 'unasked.txt': 'a' })).error('visibility')).not.toBe(
      '',
    );
    expect(await named('unasked')).toEqual([]);
  });

  it('keeps the whole files of an upload that is cut short, and not the half one', async () => {
    const part = (name, fileName = '') =>
      `--b\r\nContent-Disposition: form-data; name="${name}"${fileName && `; filename="${fileName}"`}\r\n\r\n`;
    const body = `${part('csrf')}${visitor.csrf}\r\n${part('visibility')}public\r\n${part('files', 'cut-whole.txt')}whole\r\n${part('files', 'cut-half.txt')}half`;
    const socket = connect(new URL(service.url).port, '127.0.0.1');
    socket.write(`POST /console/library HTTP/1.1\r\nHost: a\r\nCookie: ${visitor.cookie}\r\n`);
    socket.write(
      `Content-Type: multipart/form-data; boundary=b\r\nContent-Length: 9999\r\n\r\n${body}`,
    );
    await eventually(async () => (await named('cut-')).length > 0);
    await once(socket.destroy(), 'close');

    const headers = { 'content-type': 'multipart/form-data; boundary=b' };
    const answer = await visitor.request('library', { method: 'POST', body, headers });
    expect([answer.status, answer.error('files')]).toEqual([
      400,
      expect.stringContaining('cannot be read'),
    ]);
    expect(await named('cut-half')).toEqual([]);
  });

  it('asks for a choice, and says when the chosen file is gone', async () => {
    const none = await visitor.get('library?do=open');
    expect([none.status, none.error('file')]).toEqual([400, 'Choose a file first.']);
    expect((await visitor.get('library?do=open&file=gone')).error('file')).toContain('No file has');
  });

  it('pages through a search without losing or repeating a file', async () => {
    const paths = Array.from({ length: 70 }, (_, number) => `paged-${number}.txt`);
    writeFiles(service.inbox, Object.fromEntries(paths.map((path) => [path, path])));
    await service.ingest(nativeManifest(paths), { mode: 'in-place' });
    const first = await visitor.get('library?q=paged');
    const second = await visitor.get(
      /href="([^"]*cursor[^"]*)"/.exec(first.html)[1].replace('&#38;', '&'),
    );
    expect(`${first.text}${second.text}`.match(/paged-\d+\.txt/g).sort()).toEqual(paths.sort());
    expect(second.text).not.toContain('Next page');
  });
});

describe('a file', () => {
  it('comes back with its values and the message beside the field', async () => {
    await service.upload('a', { id: 'refused', name: 'a.txt' });
    for (const [field, value, message] of [
      ['maxAge', 'soon', 'Give a whole number of seconds.'],
      ['maxAge', '9999999999', 'Give a number of at most 2,147,483,647.'],
      ['maxAge', '9'.repeat(30), 'Give a number of at most 2,147,483,647.'],
      ['contentType', 'png', 'Expected a media type such as image/png.'],
      ['contentType', 'a'.repeat(300), 'Use at most 255 characters.'],
      ['name', ' ', 'This cannot be empty.'],
      ['alt', 'a\0', 'Holds a character that is not text.'],
    ]) {
      const page = await visitor.post('files/refused', { title: 'Typed "in"', [field]: value });
      expect([page.status, page.value('title'), page.value(field)]).toEqual([
        400,
        'Typed "in"',
        value,
      ]);
      expect(page.error(field)).toBe(message);
    }
    expect((await fileOf('refused')).title).toBeNull();
  });

  it('saves only what was edited, so a form left open undoes nothing', async () => {
    await service.upload('a', { id: 'stale', name: 'a.txt' });
    await service.ok('PATCH', '/api/files/stale', { alt: 'two\nlines', maxAge: 5 });
    const form = await visitor.get('files/stale');
    await service.ok('PATCH', '/api/files/stale', { visibility: 'private' });
    const untouched = { shown: form.value('shown'), alt: form.value('alt'), visibility: 'public' };
    await visitor.post('files/stale', { ...untouched, title: 'New', maxAge: '' });
    expect(await fileOf('stale')).toMatchObject({
      title: 'New',
      maxAge: null,
      alt: 'two\nlines',
      visibility: 'private',
    });
  });

  it('adds and removes old addresses, and refuses one that is taken', async () => {
    await service.upload('a', { id: 'first' });
    await service.upload('b', { id: 'second' });
    for (const address of ['https://old.example/a?x=1&y=2', '/b'])
      await visitor.post('files/first/addresses', { address });
    const taken = await visitor.post('files/second/addresses', { address: '/b' });
    expect([taken.status, taken.value('address')]).toEqual([409, '/b']);
    expect(taken.error('address')).toContain('first');

    const removal = `files/first/addresses/remove?address=${encodeURIComponent('old.example/a?x=1&y=2')}`;
    expect((await visitor.get(removal)).text).toContain('Remove this old address?');
    expect((await fileOf('first')).aliases).toHaveLength(2);
    await visitor.post(removal);
    expect((await fileOf('first')).aliases).toEqual([{ host: null, path: '/b' }]);
  });

  it('takes new content at the same address', async () => {
    await service.upload('old', { id: 'replaced', name: 'a.txt' });
    await visitor.upload('files/replaced/content', { 'b.txt': 'new' });
    expect(String(await service.bytes('/media/replaced'))).toBe('new');
  });
});

describe('an ingest', () => {
  const dryRun = async (manifest) => (await visitor.upload('imports', { 'm.xml': manifest })).next;

  it('puts each refused option beside its field, and keeps the manifest for the next try', async () => {
    writeFiles(service.inbox, { 'deep/a.txt': 'a' });
    const path = await dryRun(nativeManifest({ id: 'optioned', path: 'D:/old/a.txt' }));
    await ended(path);
    const refusals = {
      dir: { dir: '../up' },
      baseUrl: { baseUrl: 'ftp://old.example' },
      'mapping-entry': { 'mapping-source': '@a' },
      'mapping-source': { 'mapping-entry': 'a' },
      'mapping-title': { 'mapping-entry': 'a', 'mapping-source': '@a', 'mapping-title': '*' },
    };
    for (const [field, values] of Object.entries(refusals)) {
      const page = await visitor.post(path, { ...values, do: 'start', aliasPrefix: '/kept/' });
      expect([page.status, page.value('aliasPrefix')]).toEqual([400, '/kept/']);
      expect(page.error(field), field).not.toBe('');
    }
    const options = {
      dir: 'deep',
      stripPrefix: 'X:/\r\nD:/old/\r\n',
      mode: 'in-place',
      visibility: 'private',
    };
    const again = (await visitor.post(path, { ...options, do: 'check' })).next;
    expect((await ended(again)).value('dir')).toBe('deep');
    expect((await service.api('GET', '/api/files/optioned')).status).toBe(404);
    await ended((await visitor.post(again, { ...options, do: 'start' })).next);
    expect(await fileOf('optioned')).toMatchObject({ location: 'in-place', visibility: 'private' });
  });

  it('takes back the mapping that it suggests for a finding aid', async () => {
    writeFiles(service.inbox, { 'wages.txt': 'wages' });
    const path = await dryRun(
      '<ead><c audience="internal"><did><unittitle>Wages</unittitle><dao href="wages.txt"/></did></c></ead>',
    );
    const page = await ended(path);
    const names = ['entry', 'source', 'title', 'private'].map((name) => `mapping-${name}`);
    const values = Object.fromEntries(names.map((name) => [name, page.value(name)]));
    const checked = (await visitor.post(path, { ...values, do: 'check' })).next;
    expect((await ended(checked)).value('mapping-entry')).toBe('dao | daoloc');
    await ended((await visitor.post(checked, { ...values, do: 'start' })).next);
    expect(await named('wages')).toMatchObject([{ title: 'Wages', visibility: 'private' }]);
  });

  it('says why a manifest cannot be read, and offers no start', async () => {
    const { text } = await ended(await dryRun('{"files": []}'));
    expect(text).toContain('JSON');
    expect(text).not.toContain('Start ingest');
  });

  it('asks before it copies files that are served in place', async () => {
    writeFiles(service.inbox, { 'kept/a.txt': '12345' });
    const manifest = nativeManifest('a.txt');
    const [{ fileId }] = (await service.ingest(manifest, { dir: 'kept', mode: 'in-place' }))
      .entries;
    const first = await dryRun(manifest);
    await ended(first);
    const start = { do: 'start', dir: 'kept', mode: 'copy' };
    const { next } = await visitor.post(first, start);
    const { text } = await ended(next);
    expect(text).toMatch(/Nothing has started yet.*Copy 1 file \(5 B\) into the store/);
    expect((await visitor.post(next, start)).error('copyInPlace')).toContain('Tick this');
    expect((await fileOf(fileId)).location).toBe('in-place');
    await ended((await visitor.post(next, { ...start, copyInPlace: 'true' })).next);
    expect((await fileOf(fileId)).location).toBe('stored');
  });

  it('shows a dry run made through the API, whose manifest is not kept', async () => {
    const { id } = await service.ingest(nativeManifest('a.txt'), { dryRun: true });
    expect((await visitor.get(`imports/${id}`)).text).toContain('This manifest is not kept');
    expect((await visitor.post(`imports/${id}`, { do: 'start' })).status).toBe(409);
  });
});

describe('addresses', () => {
  it('answers a bad one with a page that says so', async () => {
    const statuses = {
      nothing: 404,
      'files/none': 404,
      'files/a%20b': 400,
      'imports/%00': 400,
      'imports/none/entries.csv': 404,
      'audits/none': 404,
      'cutover/1e99': 404,
      'library?cursor=x': 400,
      'library?q=%00': 400,
      'library?q=a&q=b': 400,
      'library?notice=constructor': 200,
    };
    for (const [path, status] of Object.entries(statuses)) {
      const page = await visitor.get(path);
      expect([path, page.status, page.headers.get('content-type')]).toEqual([
        path,
        status,
        'text/html; charset=utf-8',
      ]);
    }
  });

  it('leads from / to the console, unless that is an old address', async () => {
    expect((await visitor.get('/')).next).toBe('/console/');
    expect((await visitor.get('/console')).next).toBe('/console/library');
    await service.upload('front', { id: 'front' });
    await service.ok('PATCH', '/api/files/front', { aliases: ['/', '/?attachment_id=5'] });
    expect([
      String(await service.bytes('/')),
      String(await service.bytes('/?attachment_id=5')),
    ]).toEqual(['front', 'front']);
  });
});
