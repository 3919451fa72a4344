import { forEachDetail } from '../../files/file-details.js';
import { fieldNames, isUnderRoot, type Dialect } from './dialect.js';

export const native: Dialect = {
  name: 'native',
  roots: ['manifest'],
  ignoresCase: true,
  isRecord: (path) => isUnderRoot(path, 'file'),
  reads: [...fieldNames.map((field) => (field === 'source' ? 'path' : field)), 'visibility'],
  heading: { title: ['@title', 'title'], description: ['@description', 'description'] },
  candidates(file) {
    const field = (name: string): string | undefined =>
      file.attribute(name) ?? file.childText(name);
    return [
      {
        line: file.line,
        source: field('path'),
        id: field('id'),
        size: field('size'),
        md5: field('md5'),
        sha1: field('sha1'),
        sha256: field('sha256'),
        sha512: field('sha512'),
        type: field('type'),
        modified: field('modified'),
        name: field('name'),
        ...forEachDetail(field),
        alias: field('alias'),
        private: field('private') ?? field('visibility'),
        origin: file.attribute('origin') === 'linked' ? 'linked' : undefined,
      },
    ];
  },
};
