import { isUnderRoot, type Dialect } from './dialect.js';
import { labelledChecksums } from './entry.js';

/** Metalink 4 (RFC 5854), and Metalink 3 with its extra wrappers. */
export const metalink: Dialect = {
  name: 'metalink',
  roots: ['metalink'],
  isRecord: (path) => isUnderRoot(path, 'file') || isUnderRoot(path, 'files', 'file'),
  reads: ['size', 'mimetype', 'url', 'hash', 'resources/url', 'verification/hash'],
  heading: {
    title: ['identity'],
    description: ['description'],
    metadata: { Publisher: ['publisher/name'], Rights: ['license/name', 'copyright'] },
  },
  candidates(file, warnings) {
    const name = file.attribute('name');
    const mirror = [...file.all('url'), ...file.all('resources', 'url')].find(
      (url) => /^https?:\/\//i.test(url.text ?? '') && url.attribute('type') !== 'bittorrent',
    );
    const hashes = [...file.all('hash'), ...file.all('verification', 'hash')];
    return [
      {
        line: file.line,
        source: mirror?.text ?? name,
        name: name?.split('/').findLast(Boolean),
        size: file.childText('size'),
        type: file.childText('mimetype'),
        ...labelledChecksums(
          hashes.map((hash) => [hash.attribute('type'), hash.text]),
          file.line,
          warnings,
        ),
      },
    ];
  },
};
