import { errorMessage, Problem } from '../../platform/errors/problem.js';
import type { Mapping } from '../manifest.js';
import { localName, type Element } from '../xml/element.js';
import { fieldNames, type Candidate, type Dialect } from './dialect.js';

const NAME = String.raw`[\w:\u00B7-\uFFFD-][\w:.\u00B7-\uFFFD-]*`;
const ENTRY_PATH = new RegExp(`^/{0,2}${NAME}(/${NAME})*$`, 'u');
const FIELD_PATH = new RegExp(String.raw`^(\.|(\./)?(${NAME}/)*@?${NAME})$`, 'u');
const EXAMPLE = '{"entry":"photos/photo","fields":{"source":"@href","title":"caption"}}';

/** Checks a mapping given as JSON. Throws `invalid_mapping`, naming what is wrong. */
export function parseMapping(json: string): Mapping {
  const { entry, fields, ...others } = asObject(parseJson(json), 'The mapping');
  const [stray] = Object.keys(others);
  if (stray !== undefined) throw invalid(`A mapping has "entry" and "fields", not "${stray}".`);
  if (typeof entry !== 'string' || !ENTRY_PATH.test(entry)) {
    throw invalid('"entry" must be element names joined by "/", with no wildcards or conditions.');
  }

  const paths: Partial<Record<string, string>> = {};
  for (const [given, path] of Object.entries(asObject(fields, '"fields"'))) {
    // The native dialect calls the source "path".
    const field = fieldNames.find((name) => name === (given === 'path' ? 'source' : given));
    if (!field) throw invalid(`"${given}" is not a field. They are ${fieldNames.join(', ')}.`);
    if (field in paths) throw invalid('Give "source" or "path", not both.');
    if (typeof path !== 'string' || !FIELD_PATH.test(path)) {
      throw invalid(`The field "${given}" must be "child/path", "@attr", "child/@attr" or ".".`);
    }
    paths[field] = path;
  }
  const { source } = paths;
  if (source === undefined) throw invalid('"fields" needs "source": where each path or URL is.');
  return { entry, fields: { ...paths, source } };
}

export function mappedDialect({ entry, fields }: Mapping): Dialect {
  const entryPath = steps(entry);
  const readers = fieldNames.flatMap((field) => {
    const path = fields[field];
    return path === undefined ? [] : [{ field, path: steps(path) }];
  });
  return {
    name: 'custom',
    roots: entryPath,
    isRecord: (path) =>
      entryPath.every((name, index) => name === path.at(index - entryPath.length)),
    reads: readers.map(({ path }) => path.join('/') || '.'),
    candidates(record) {
      const candidate: Candidate = { line: record.line };
      for (const { field, path } of readers) candidate[field] = firstValue(record, path, 0);
      return [candidate];
    },
  };
}

function firstValue(element: Element, path: string[], depth: number): string | undefined {
  const step = path[depth];
  if (step === undefined) return element.text;
  if (step.startsWith('@')) return element.attribute(step.slice(1));
  for (const child of element.children) {
    const value = child.name === step ? firstValue(child, path, depth + 1) : undefined;
    if (value !== undefined) return value;
  }
  return undefined;
}

function steps(path: string): string[] {
  return path
    .split('/')
    .filter((step) => step !== '' && step !== '.')
    .map((step) => (step.startsWith('@') ? `@${localName(step.slice(1))}` : localName(step)));
}

function parseJson(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch (error) {
    throw invalid(`The mapping is not JSON: ${errorMessage(error)}.`);
  }
}

function asObject(value: unknown, what: string): Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw invalid(`${what} must be a JSON object.`);
  }
  return value as Record<string, unknown>;
}

function invalid(cause: string): Problem {
  return new Problem('invalid_mapping', `${cause} For example: ${EXAMPLE}`);
}
