import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';

const sources = readdirSync('src', { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => join('src', name));

function importsOf(path) {
  const specifiers = readFileSync(path, 'utf8').matchAll(/(?:from |import\()'(\.[^']+)\.js'/g);
  return [...specifiers].map(([, specifier]) => join(dirname(path), `${specifier}.ts`));
}

function circlesIn(graph) {
  const circles = [];
  const done = new Set();
  const visit = (path, trail) => {
    if (trail.includes(path)) circles.push([...trail.slice(trail.indexOf(path)), path]);
    else if (!done.has(path)) {
      for (const next of graph.get(path) ?? []) visit(next, [...trail, path]);
      done.add(path);
    }
  };
  for (const path of graph.keys()) visit(path, []);
  return circles;
}

it('has no import circle in the source, even of types', () => {
  const graph = new Map(sources.map((path) => [path, importsOf(path)]));
  expect(circlesIn(graph)).toEqual([]);

  graph.get('src/http/etag.ts').push('src/app/start-service.ts');
  expect(circlesIn(graph)).not.toEqual([]);
});
