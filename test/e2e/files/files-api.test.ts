import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { sha256, startService } from '../../support/service.js';

let service;
beforeAll(async () => (service = await startService()));

const picture = readFileSync('examples/demo/media/dawn.jpg');
const names = async (options) => (await service.all('/api/files', options)).map(({ name }) => name);

function form(...parts) {
  const data = new FormData();
  for (const part of parts) data.append(...part);
  return data;
}

describe('uploading', () => {
  it('describes the file in full', async () => {
    const { status, headers, body } = await service.api(
      'POST',
      '/api/files?name=Dawn (1).jpg&id=dawn',
      picture,
    );
    expect([status, headers.get('location')]).toEqual([201, '/api/files/dawn']);
    expect(body).toEqual({
      id: 'dawn',
      name: 'Dawn (1).jpg',
      contentType: 'image/jpeg',
      size: picture.length,
      sha256: sha256(picture),
      title: null,
      alt: null,
      caption: null,
      width: 1600,
      height: 1000,
      duration: null,
      pages: null,
      playback: null,
      playableUrl: null,
      visibility: 'public',
      disposition: null,
      maxAge: null,
      source: null,
      location: 'stored',
      root: null,
      path: null,
      collections: [],
      aliases: [],
      renditionOf: null,
      modifiedAt: expect.stringMatching(/Z$/),
      createdAt: expect.stringMatching(/Z$/),
      url: `${service.url}/media/dawn/Dawn%20%281%29.jpg`,
      versionedUrl: `${body.url}?v=${sha256(picture).slice(0, 16)}`,
    });
    expect(await service.ok('GET', '/api/files/dawn')).toEqual(body);
  });

  it.each([
    [{ name: 'a.txt', type: 'audio/mpeg' }, 'audio/mpeg'],
    [{ name: 'a.png', type: 'application/x-www-form-urlencoded' }, 'image/png'],
    [{ name: 'a', type: 'x-audio/mp3' }, 'image/jpeg'],
  ])('types %j as %s', async (options, contentType) => {
    expect(await service.upload(picture, options)).toMatchObject({ contentType });
  });

  it('takes the file part of a form, wherever it stands', async () => {
    const bytes = randomBytes(300_000);
    const data = form(
      ['note', 'x'],
      ['other', new Blob(['y'])],
      ['file', new Blob([bytes]), 'Größe.pdf'],
      ['z', 'z'],
    );
    expect(await service.ok('POST', '/api/files', data)).toMatchObject({
      name: 'Größe.pdf',
      contentType: 'application/pdf',
      sha256: sha256(bytes),
    });
  });

  it.each([
    ['no file part', () => form(['upload', new Blob(['x'])]), 'no "file" part'],
    ['two file parts', () => form(['file', new Blob(['x'])], ['file', new Blob(['y'])]), 'two'],
    [
      'an option after the file',
      () => form(['file', new Blob(['x'])], ['visibility', 'private']),
      'query',
    ],
    [
      'an option before the file',
      () => form(['visibility', 'private'], ['file', new Blob(['x'])]),
      'query',
    ],
  ])('refuses a form with %s', async (_, makeForm, cause) => {
    const { status, body } = await service.api('POST', '/api/files?id=refused', makeForm());
    expect([status, body.detail]).toEqual([400, expect.stringContaining(cause)]);
    expect((await service.api('GET', '/api/files/refused')).status).toBe(404);
  });

  it.each(['multipart/form-data; boundary=b', 'multipart/form-data'])(
    'refuses a broken form sent as %s',
    async (type) => {
      const unfinished =
        '--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\nhalf';
      const { status } = await service.api('POST', '/api/files', unfinished, {
        'content-type': type,
      });
      expect(status).toBe(400);
    },
  );

  it('stores an empty file', async () => {
    const file = await service.upload('', { name: 'empty.txt' });
    expect(await service.bytes(file.url)).toHaveLength(0);
  });

  it('gives an id to one of several uploads that want it, and fails no other write', async () => {
    const answers = await Promise.all(
      Array.from({ length: 20 }, (_, n) =>
        service.api('POST', `/api/files?id=${n % 2 ? 'wanted' : `own-${n}`}`, `body ${n}`),
      ),
    );
    const stored = answers.filter(({ status }) => status === 201).map(({ body }) => body);
    expect(stored).toHaveLength(11);
    expect(answers.filter(({ body }) => body.code === 'id_conflict')).toHaveLength(9);
    for (const file of stored) expect(sha256(await service.bytes(file.url))).toBe(file.sha256);
  });

  it.each([
    'id=..',
    'id=a/b',
    `id=${'x'.repeat(129)}`,
    'id=',
    'name=%00',
    'visibility=secret',
    'title=x',
  ])('refuses %s', async (options) => {
    expect((await service.api('POST', `/api/files?${options}`, 'x')).status).toBe(400);
  });
});

describe('listing', () => {
  it('pages from the newest, undisturbed by files that come and go meanwhile', async () => {
    const files = [];
    for (const n of [1, 2, 3, 4]) files.push(await service.upload('x', { name: `paged-${n}` }));
    const first = await service.ok('GET', '/api/files?q=paged&limit=2');
    await service.upload('x', { name: 'paged-5' });
    await service.ok('DELETE', `/api/files/${files[2].id}`);
    const second = await service.ok('GET', `/api/files?q=paged&limit=2&cursor=${first.nextCursor}`);
    expect([...first.items, ...second.items].map(({ id }) => id)).toEqual(
      files.map(({ id }) => id).reverse(),
    );
    expect(second.nextCursor).toBeNull();
  });

  it('searches names and titles without regard to case or accents, and takes wildcards as text', async () => {
    const { id } = await service.upload('x', { name: 'ÉTÉ_100%.txt' });
    await service.upload('x', { name: 'eteX100y.css' });
    await service.ok('PATCH', `/api/files/${id}`, { title: 'Москва зимой' });
    for (const q of ['été_', '100%', 'МОСКВА', 'зимой ete'])
      expect(await names({ q })).toEqual(['ÉTÉ_100%.txt']);
    expect(await names({ q: "' OR 1=1 --" })).toEqual([]);
    expect(await names({ q: 'ete', type: 'text/css' })).toEqual(['eteX100y.css']);
    expect(await names({ q: 'ete', type: 'text' })).toHaveLength(2);
    expect(await names({ q: 'ete', type: 'image/*' })).toEqual([]);
  });

  it('takes the plus of a type as it is typed', async () => {
    const { id } = await service.upload('<svg/>', { name: 'plus.svg' });
    expect((await service.ok('GET', '/api/files?type=image/svg+xml')).items).toMatchObject([
      { id },
    ]);
  });

  it.each(['limit=0', 'limit=1001', 'limit=ten', 'cursor=abc', 'q=a&q=b', 'sort=colour'])(
    'refuses %s',
    async (options) => {
      const { status, body } = await service.api('GET', `/api/files?${options}`);
      expect([status, body.detail]).toEqual([400, expect.stringContaining(options.split('=')[0])]);
    },
  );
});

describe('changing', () => {
  it('sets and clears details, and leaves the others', async () => {
    const file = await service.upload('x', { name: 'a.txt' });
    const details = {
      name: 'b.vtt',
      title: 'T',
      alt: 'A',
      contentType: 'text/vtt',
      disposition: 'attachment',
      maxAge: 0,
    };
    await service.ok('PATCH', `/api/files/${file.id}`, details);
    expect(await service.ok('PATCH', `/api/files/${file.id}`, { alt: null })).toMatchObject({
      ...details,
      alt: null,
      caption: null,
      modifiedAt: file.modifiedAt,
    });
  });

  it.each([
    { size: 1 },
    { name: '' },
    { maxAge: -1 },
    { contentType: 'text/html\r\nX: y' },
    { aliases: ['no-slash'] },
    '{',
    '[]',
  ])('refuses the patch %j', async (patch) => {
    const { id } = await service.upload('x');
    expect((await service.api('PATCH', `/api/files/${id}`, patch)).status).toBe(400);
  });

  it('changes nothing if one alias is taken or hidden', async () => {
    const [holder, other] = [await service.upload('x'), await service.upload('y')];
    await service.ok('PATCH', `/api/files/${holder.id}`, {
      aliases: ['http://Old.Example/é?b=2&a=1'],
    });
    const before = await service.ok('PATCH', `/api/files/${other.id}`, { aliases: ['/mine'] });
    for (const [alias, code] of [
      [{ host: 'old.example:80', path: '/e%CC%81?a=1&b=2' }, 'alias_taken'],
      ['/console/logo.png', 'alias_hidden'],
      [`/media/${holder.id}`, 'alias_hidden'],
    ]) {
      const { body } = await service.api('PATCH', `/api/files/${other.id}`, {
        title: 'x',
        aliases: [alias],
      });
      expect(body).toMatchObject({ status: 409, code });
    }
    expect(await service.ok('GET', `/api/files/${other.id}`)).toEqual(before);
  });

  it('measures replaced bytes afresh', async () => {
    const { id } = await service.upload('not a picture', { name: 'scan' });
    expect(await service.ok('PUT', `/api/files/${id}/content`, picture)).toMatchObject({
      contentType: 'image/jpeg',
      width: 1600,
      sha256: sha256(picture),
    });
  });

  it.each([{ 'content-range': 'bytes 5-8/9' }, { 'content-encoding': 'gzip' }])(
    'never takes a body sent with %j for the file itself',
    async (headers) => {
      const { id, url } = await service.upload('all of it');
      const put = await service.api('PUT', `/api/files/${id}/content`, 'f it', headers);
      const post = await service.api('POST', '/api/files', 'f it', headers);
      expect([put.status, post.status]).toEqual([400, 400]);
      expect(String(await service.bytes(url))).toBe('all of it');
    },
  );

  it('dates a reused id later than the file that had it', async () => {
    const first = await service.upload('first', { id: 'reused' });
    await service.ok('DELETE', '/api/files/reused');
    const second = await service.upload('second', { id: 'reused' });
    expect(second.modifiedAt.slice(0, 19) > first.modifiedAt.slice(0, 19)).toBe(true);
  });

  it.each([
    ['GET', ''],
    ['PATCH', ''],
    ['DELETE', ''],
    ['PUT', '/content'],
  ])('answers %s on an unknown id with 404', async (method, rest) => {
    const { body } = await service.api(method, `/api/files/unknown${rest}`);
    expect(body).toMatchObject({ status: 404, code: 'file_not_found' });
  });
});

describe('If-Match', () => {
  const tagOf = async (id) => (await service.api('GET', `/api/files/${id}`)).headers.get('etag');
  const change = (method, path, body, tag) =>
    service.api(method, `/api/files/${path}`, body, { 'if-match': tag });

  it.each([{ title: 'New' }, { visibility: 'private' }, { aliases: ['/guarded.txt'] }])(
    'refuses every change whose tag is from before the edit %j',
    async (edit) => {
      const { id } = await service.upload('guarded');
      const stale = await tagOf(id);
      const edited = await change('PATCH', id, edit, stale);
      expect([edited.status, edited.headers.get('etag')]).toEqual([200, await tagOf(id)]);

      for (const tag of [stale, `W/${await tagOf(id)}`, 'unquoted']) {
        const answers = [
          await change('PATCH', id, { name: 'lost' }, tag),
          await change('PUT', `${id}/content`, 'lost', tag),
          await change('DELETE', id, undefined, tag),
        ];
        expect(answers.map(({ body }) => body.code)).toEqual(Array(3).fill('precondition_failed'));
      }
      expect(await service.ok('GET', `/api/files/${id}`)).toEqual(edited.body);
      const deleted = await change('DELETE', id, undefined, `${stale}, ${await tagOf(id)}`);
      expect(deleted.status).toBe(204);
    },
  );

  it('makes one of several changes that are sent at once with one tag', async () => {
    const { body, headers } = await service.api('POST', '/api/files', 'raced');
    const tag = headers.get('etag');
    const answers = await Promise.all([
      ...['a', 'b'].map((bytes) => change('PUT', `${body.id}/content`, bytes, tag)),
      ...['c', 'd', 'e'].map((title) => change('PATCH', body.id, { title }, tag)),
    ]);
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 412, 412, 412, 412]);
  });

  it('takes the tag of the media as a condition on the bytes alone', async () => {
    const { id, url } = await service.upload('text '.repeat(100), { name: 'a.txt' });
    const tag = (await service.fetch(url)).headers.get('etag');
    expect((await change('PATCH', id, { title: 'Kept' }, tag)).status).toBe(200);
    expect((await change('PUT', `${id}/content`, 'second', tag)).status).toBe(200);
    expect((await change('PUT', `${id}/content`, 'third', tag)).status).toBe(412);
    expect((await change('DELETE', id, undefined, '*')).status).toBe(204);
  });

  it('is not ignored where there are no tags', async () => {
    const { id } = await service.ok('POST', '/api/audits');
    const remove = (tag) =>
      service.api('DELETE', `/api/audits/${id}`, undefined, { 'if-match': tag });
    expect([(await remove('"any"')).status, (await remove('*')).status]).toEqual([412, 204]);
  });
});
