import { errorMessage, Problem } from '../../platform/errors/problem.js';
import type { Mapping, Matches } from '../manifest.js';
import { AncestorFields, type MappedField } from './ancestor-fields.js';
import { fieldNames, type Candidate, type Dialect } from './dialect.js';
import {
  fits,
  MAX_PATHS,
  parseEntryPaths,
  parseFieldPaths,
  valueAt,
  type FieldPath,
} from './mapping-paths.js';
import { countMatches } from './matches.js';

const EXAMPLE = '{"entry":"photos/photo","fields":{"source":"@href","title":"caption"}}';
const MORE = `A name may have conditions, as in url[@access='raw object'], and "|" joins up to ${MAX_PATHS} paths.`;

/** Checks a mapping given as JSON. Throws `invalid_mapping`, naming what is wrong. */
export function parseMapping(json: string): Mapping {
  const { entry: written, fields, ...others } = asObject(parseJson(json), 'The mapping');
  const [stray] = Object.keys(others);
  if (stray !== undefined) throw invalid(`A mapping has "entry" and "fields", not "${stray}".`);
  const entry = joined(written);
  if (entry === undefined || !parseEntryPaths(entry)) {
    throw invalid(`"entry" must be element names joined by "/", with no wildcards. ${MORE}`);
  }

  const paths: Partial<Record<string, string>> = {};
  for (const [given, value] of Object.entries(asObject(fields, '"fields"'))) {
    // The native dialect calls the source "path".
    const field = fieldNames.find((name) => name === (given === 'path' ? 'source' : given));
    if (!field) throw invalid(`"${given}" is not a field. They are ${fieldNames.join(', ')}.`);
    if (field in paths) throw invalid('Give "source" or "path", not both.');
    const path = joined(value);
    if (path === undefined || !parseFieldPaths(path)) {
      throw invalid(
        `The field "${given}" must be "child/path", "@attr", "child/@attr" or ".". The first three may follow "../" or "ancestor::name/". ${MORE}`,
      );
    }
    paths[field] = path;
  }
  const { source } = paths;
  if (source === undefined) throw invalid('"fields" needs "source": where each path or URL is.');
  return { entry, fields: { ...paths, source } };
}

/** It counts what it reads in `matches`. */
export function mappedDialect(mapping: Mapping, matches: Matches): Dialect {
  const entryPaths = parseEntryPaths(mapping.entry) ?? [];
  const fields = fieldNames.flatMap((field): MappedField[] => {
    const text = mapping.fields[field];
    return text === undefined ? [] : [{ field, paths: parseFieldPaths(text) ?? [] }];
  });
  const paths = fields.flatMap((field) => field.paths);
  const dialect: Dialect = {
    name: 'custom',
    roots: entryPaths.flat().map(({ name }) => name),
    isRecord: (path) =>
      entryPaths.some((steps) =>
        steps.every(({ name }, at) => name === path.at(at - steps.length)),
      ),
    isWanted: (elements) =>
      entryPaths.some((steps) =>
        steps.every((step, at) => {
          const element = elements.at(at - steps.length);
          return element !== undefined && fits(step, element);
        }),
      ),
    reads: paths.filter(({ up }) => up === 0).map(withoutConditions),
    candidates(record) {
      const candidate: Candidate = { line: record.line };
      for (const { field, paths } of fields) {
        for (const path of paths) candidate[field] ??= valueAt(record, path);
      }
      countMatches(matches, candidate);
      return [candidate];
    },
  };
  if (paths.every(({ up }) => up === 0)) return dialect;
  return {
    ...dialect,
    candidates: () => [],
    document: (context) => new AncestorFields(fields, matches, context),
  };
}

function withoutConditions({ steps, attribute }: FieldPath): string {
  return [...steps.map(({ name }) => name), attribute === undefined ? '.' : `@${attribute}`].join(
    '/',
  );
}

/** Several paths may also be given as a list. */
function joined(value: unknown): string | undefined {
  const paths: unknown[] = [value].flat();
  return paths.every((path) => typeof path === 'string') ? paths.join(' | ') : undefined;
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
