import { writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { startNginx } from '../../../support/nginx.js';
import { describeWith } from '../../../support/programs.js';
import { atEnd } from '../../../support/scratch.js';
import { startService } from '../../../support/service.js';

const long = `/${'long/'.repeat(90)}a.jpg`;

/** An alias, then a request that must reach its file, and the host it is sent to. */
const cases = [
  ['/plain.jpg', '/plain.jpg?v=2'],
  ['/caf%C3%A9 au lait.jpg', '/caf%c3%a9%20au%20lait.jpg'],
  ['/file?file_id=1', '/file?file_id=1'],
  ['/file?file_id=2', '/file?file_id=2'],
  ['/file', '/file?file_id=3'],
  ['/Case.jpg', '/Case.jpg'],
  ['/case.jpg', '/case.jpg'],
  ['http://a.example/logo.png', '/logo.png', 'a.example'],
  ['http://b.example/logo.png', '/logo.png', 'b.example'],
  ['/"; } $host \\ {.jpg', '/%22;%20%7D%20$host%20%5C%20%7B.jpg'],
  ['/line%0Abreak.jpg', '/line%0Abreak.jpg'],
  ['/doubled//slash.jpg', '/doubled//slash.jpg'],
  ['/doubled/slash.jpg?x=1', '/doubled/slash.jpg?x=1'],
  [long, long],
];

let service;
const files = [];
beforeAll(async () => {
  service = await startService();
  for (const [alias] of cases) {
    const { id } = await service.upload(alias, { name: '$uri "x".txt' });
    files.push(await service.ok('PATCH', `/api/files/${id}`, { aliases: [alias] }));
  }
});

it('lists aliases in pages, and all of them as CSV', async () => {
  const listed = await service.all('/api/aliases', { limit: 3 });
  expect(listed).toEqual(files.map(({ id, url, aliases }) => ({ ...aliases[0], fileId: id, url })));
  const lines = (await service.ok('GET', '/api/aliases?format=csv')).trimEnd().split('\r\n');
  expect(lines).toHaveLength(cases.length + 1);
  expect(lines[0]).toBe('host,path,fileId,url');
  expect(lines[8]).toBe(`a.example,/logo.png,${files[7].id},${files[7].url}`);
});

describeWith('nginx', 'the nginx map', () => {
  it('redirects every old address to its own file', async () => {
    const map = await service.ok('GET', '/api/aliases?format=nginx');
    const nginx = await startNginx(({ listen, directory }) => {
      writeFileSync(join(directory, 'aliases.conf'), map);
      return `include aliases.conf;
        server { listen ${listen}; if ($stowage_url) { return 301 $stowage_url; } return 404; }`;
    });
    atEnd(() => nginx.close());
    const targetOf = (path, host = 'other.example') =>
      new Promise((resolve, reject) => {
        const onAnswer = (answer) => resolve(answer.resume().headers.location);
        get(nginx.url, { path, headers: { host } }, onAnswer).on('error', reject);
      });

    const targets = await Promise.all(cases.map(([, path, host]) => targetOf(path, host)));
    expect(targets).toEqual(files.map(({ url }) => url));
    expect(await targetOf('/logo.png')).toBe(files[7].url);
    expect(await targetOf('/unknown.jpg')).toBeUndefined();
  });
});
