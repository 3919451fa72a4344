import { expect, it } from 'vitest';
import { cases, startWithCases } from '../../../support/awkward-aliases.js';

it('lists aliases in pages, and all of them as CSV', async () => {
  const { service, files } = await startWithCases();
  const listed = await service.all('/api/aliases', { limit: 3 });
  expect(listed).toEqual(files.map(({ id, url, aliases }) => ({ ...aliases[0], fileId: id, url })));
  const lines = (await service.ok('GET', '/api/aliases?format=csv')).trimEnd().split('\r\n');
  expect(lines).toHaveLength(cases.length + 1);
  expect(lines[0]).toBe('host,path,fileId,url,root,filePath');
  expect(lines[8]).toBe(`a.example,/logo.png,${files[7].id},${files[7].url},,`);
});
