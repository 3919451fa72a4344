import { MAX_SOURCE_CHARACTERS } from '../entry-bounds.js';
import type { Element } from '../xml/element.js';
import type { Dialect } from './dialect.js';
import { labelledChecksums } from './entry.js';
import { MetsDocument } from './mets-document.js';

const MAX_OTHER_SOURCES = 10;
const IDENTIFIER_TYPE = /^(ARK|URN|PURL|HANDLE|DOI)$/i;
const OTHER_SCHEME = /^(?!file:)[a-z][a-z\d+.-]+:\/\/|^(urn|hdl|doi|ark|info):/i;

/** METS 1 and 2, alone or in an OAI-PMH response. */
export const mets: Dialect = {
  name: 'mets',
  roots: ['mets', 'OAI-PMH'],
  isRecord(path) {
    if (path.at(-1) !== 'file') return false;
    const at = path.indexOf('mets');
    return at !== -1 && path[at + 1] === 'fileSec';
  },
  reads: ['FLocat/@href'],
  document: (context) => new MetsDocument(context),
  candidates(file, warnings) {
    const [source, ...others] = sourcesOf(file);
    return [
      {
        line: file.line,
        source,
        otherSources: others
          .filter((other) => other.length <= MAX_SOURCE_CHARACTERS)
          .slice(0, MAX_OTHER_SOURCES),
        size: file.attribute('SIZE'),
        type: file.attribute('MIMETYPE'),
        modified: file.attribute('CREATED'),
        ...labelledChecksums(
          [[file.attribute('CHECKSUMTYPE'), file.attribute('CHECKSUM')]],
          file.line,
          warnings,
        ),
      },
    ];
  },
};

/** Paths and http(s) URLs come first. The others stay, since `stripPrefix` can make a path of one. */
function sourcesOf({ children }: Element): string[] {
  const usable: string[] = [];
  const others: string[] = [];
  for (const location of children) {
    const source = location.attribute('href') ?? location.attribute('LOCREF');
    if (source === undefined) continue;
    const isPath =
      !OTHER_SCHEME.test(source) && !IDENTIFIER_TYPE.test(location.attribute('LOCTYPE') ?? '');
    (isPath || /^https?:\/\//i.test(source) ? usable : others).push(source);
  }
  return children.length > 1 ? [...new Set([...usable, ...others])] : [...usable, ...others];
}
