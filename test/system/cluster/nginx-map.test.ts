import { writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { cases, startWithCases } from '../../support/awkward-aliases.js';
import { startNginx } from '../../support/nginx.js';
import { describeWith } from '../../support/programs.js';
import { atEnd } from '../../support/scratch.js';

describeWith('nginx', 'the nginx map', () => {
  it('redirects every old address to its own file', async () => {
    const { service, files } = await startWithCases();
    const long = await service.upload('long', { name: '漢'.repeat(500) });
    await service.ok('PATCH', `/api/files/${long.id}`, { aliases: ['/long-name'] });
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
    expect(await targetOf('/long-name')).toBe(`${service.url}/media/${long.id}`);
    expect(await targetOf('/unknown.jpg')).toBeUndefined();
  });
});
