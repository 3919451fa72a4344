import { isUnderRoot, type Dialect } from './dialect.js';

/** The `_files.xml` of an Internet Archive item. */
export const archiveOrg: Dialect = {
  name: 'archive-org',
  roots: ['files'],
  isRecord: (path) => isUnderRoot(path, 'file'),
  reads: ['format', 'size', 'md5', 'sha1', 'title', 'mtime', 'private'],
  candidates(file) {
    if (file.attribute('source') === 'metadata' || file.childText('format') === 'Metadata')
      return [];
    return [
      {
        line: file.line,
        source: file.attribute('name'),
        size: file.childText('size'),
        md5: file.childText('md5'),
        sha1: file.childText('sha1'),
        title: file.childText('title'),
        modified: file.childText('mtime'),
        private: file.childText('private') ?? file.attribute('private'),
      },
    ];
  },
};
