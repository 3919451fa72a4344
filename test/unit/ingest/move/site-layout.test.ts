import { expect, test } from 'vitest';
import { findLayout, type Survey } from '../../../../src/ingest/move/site-layout.js';

const layoutIn = (files: string[], survey: Survey) =>
  findLayout(survey, async (paths) => new Set(paths.filter((path) => files.includes(path))));

const blog = {
  siteUrl: 'https://www.old.example/blog/',
  uploadsUrl: 'https://www.old.example/blog/wp-content/uploads/',
  sources: ['http://old.example/blog/wp-content/uploads/2019/a.jpg', 'wp-content/uploads/b.jpg'],
};

test.for([
  ['blog/wp-content/uploads/2019/a.jpg', '/', 'blog/wp-content/uploads'],
  ['wp-content/uploads/2019/a.jpg', '/blog/', 'wp-content/uploads'],
  ['uploads/b.jpg', '/blog/wp-content/', 'uploads'],
  ['2019/a.jpg', '/blog/wp-content/uploads/', '.'],
])('a folder that holds %s answers for %s', async ([file, path, unlisted]) => {
  const origins = ['https://www.', 'https://', 'http://', 'http://www.'];
  expect(await layoutIn([file], blog)).toEqual({
    dir: '',
    stripPrefix: origins.map((start) => `${start}old.example${path}`),
    unlisted,
  });
});

test('a folder without the files is no part of the site', async () => {
  expect(await layoutIn(['a.jpg', 'wp-content/uploads/c.jpg'], blog)).toBeNull();
  expect(await layoutIn(['b.jpg'], blog)).toBeNull();
});

test('uploads that another host serves are found in the document root', async () => {
  const layout = await layoutIn(['wp-content/uploads/a.jpg'], {
    siteUrl: 'https://old.example/',
    uploadsUrl: 'https://cdn.example/media/',
    sources: ['https://cdn.example/media/a.jpg'],
  });
  expect(layout).toMatchObject({ dir: 'wp-content/uploads', unlisted: '.' });
  expect(layout?.stripPrefix[0]).toBe('https://cdn.example/media/');
  expect(layout?.stripPrefix).toContain('https://old.example/wp-content/uploads/');
});

test("a feed's folder answers only for the hosts whose files it holds, and is not listed", async () => {
  const sources = ['https://ads.example/1.mp3', 'http://old.example/audio/2.mp3?updated=1'];
  const layout = await layoutIn(['audio/2.mp3'], { sources });
  expect(layout?.stripPrefix[0]).toBe('http://old.example/');
  expect(layout?.stripPrefix.join()).not.toContain('ads.example');
  expect(layout?.unlisted).toBeUndefined();
});
