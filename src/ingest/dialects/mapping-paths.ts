import { localName, type Element } from '../xml/element.js';

// The paths of a mapping are a small part of XPath: what can be read as a document streams past.

export interface Step {
  /** `*` for any. */
  name: string;
  conditions: ((element: Element) => boolean)[];
}

export interface FieldPath {
  /** How far above the entry it starts. `nearest` tries each ancestor in turn. */
  up: number | 'nearest';
  /** What the element must be that it starts at. */
  start: Step;
  steps: Step[];
  /** Without one, the value is the text. */
  attribute?: string;
}

/** Between bars. Each is tried at every element. */
export const MAX_PATHS = 50;

const NAME = String.raw`[\w:\u00B7-\uFFFD-][\w:.\u00B7-\uFFFD-]*`;
const STEP = new RegExp(String.raw`^(\*|${NAME})(?:\[(.*)\])?$`, 'su');
const TEST = new RegExp(String.raw`^@(${NAME})(?: *(!?=) *('[^']*'|"[^"]*"))?$`, 'u');
const ATTRIBUTE = new RegExp(`^@(${NAME})$`, 'u');
const ANY: Step = { name: '*', conditions: [] };

export const fits = ({ name, conditions }: Step, element: Element): boolean =>
  (name === element.name || name === '*') && conditions.every((holds) => holds(element));

/** The paths between the bars. `undefined` if one cannot be read. */
export function parseEntryPaths(text: string): Step[][] | undefined {
  return eachPath(text, (path) => everyOne(split(path.replace(/^\/{1,2}/, ''), '/'), namedStep));
}

/** The paths between the bars. `undefined` if one cannot be read. */
export function parseFieldPaths(text: string): FieldPath[] | undefined {
  return eachPath(text, fieldPath)?.flat();
}

function eachPath<T>(text: string, parse: (path: string) => T | undefined): T[] | undefined {
  const paths = split(text, '|');
  return paths.length > MAX_PATHS ? undefined : everyOne(paths, parse);
}

function fieldPath(text: string): FieldPath[] | undefined {
  const parts = split(text, '/');
  if (parts[0] === '.') parts.shift();
  let up = 0;
  for (; parts[0] === '..'; up++) parts.shift();
  const [, orSelf, ancestor] = /^ancestor(-or-self)?::(.*)/s.exec(parts[0] ?? '') ?? [];
  if (ancestor !== undefined) parts.shift();
  // An ancestor's own text would hold all of its entries.
  if ((up > 0 || ancestor !== undefined) && parts.length === 0) return undefined;

  const [, attribute] = ATTRIBUTE.exec(parts.at(-1) ?? '') ?? [];
  const steps = everyOne(attribute === undefined ? parts : parts.slice(0, -1), namedStep);
  const start = ancestor === undefined ? ANY : step(ancestor);
  if (!steps || !start || (up > 0 && ancestor !== undefined)) return undefined;
  const path = { up, start, steps, attribute: attribute && localName(attribute) };
  if (ancestor === undefined) return [path];
  return [...(orSelf ? [path] : []), { ...path, up: 'nearest' }];
}

function namedStep(text: string): Step | undefined {
  return /^(\*|(ancestor|descendant|parent|child|self|following|preceding)[a-z-]*::)/.test(text)
    ? undefined
    : step(text);
}

function step(text: string): Step | undefined {
  const [, name, tests] = STEP.exec(text) ?? [];
  const conditions = everyOne(tests === undefined ? [] : split(tests, ']['), condition);
  return name === undefined || !conditions ? undefined : { name: localName(name), conditions };
}

function condition(text: string): Step['conditions'][number] | undefined {
  const [, negated] = /^not\((.*)\)$/s.exec(text) ?? [];
  const [, name, operator, quoted] = TEST.exec(negated ?? text) ?? [];
  if (name === undefined) return undefined;
  const [attribute, wanted] = [localName(name), quoted?.slice(1, -1)];
  return (element) => {
    const value = element.attribute(attribute);
    const holds = value !== undefined && (!operator || (value === wanted) === (operator === '='));
    return holds === (negated === undefined);
  };
}

/** At each separator that is not in quotes. Spaces around the pieces are dropped. */
function split(text: string, separator: string): string[] {
  const pieces: string[] = [];
  let [start, quote] = [0, ''];
  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    if (quote) quote = character === quote ? '' : quote;
    else if (character === "'" || character === '"') quote = character;
    else if (text.startsWith(separator, at)) {
      pieces.push(text.slice(start, at));
      start = at + separator.length;
    }
  }
  return [...pieces, text.slice(start)].map((piece) => piece.replace(/^ +|(?<! ) +$/g, ''));
}

function everyOne<T>(texts: string[], parse: (text: string) => T | undefined): T[] | undefined {
  const parsed = texts.map(parse);
  return parsed.every((one) => one !== undefined) ? parsed : undefined;
}

/** The first value that a path has below an element that has been read whole. */
export function valueAt(element: Element, path: FieldPath, depth = 0): string | undefined {
  if (depth === 0 && !fits(path.start, element)) return undefined;
  const next = path.steps[depth];
  if (!next) return path.attribute === undefined ? element.text : element.attribute(path.attribute);
  for (const child of element.children) {
    const value = fits(next, child) ? valueAt(child, path, depth + 1) : undefined;
    if (value !== undefined) return value;
  }
  return undefined;
}
