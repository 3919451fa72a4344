import { detached, trimmed, type Element } from '../xml/element.js';
import type { ElementHandler } from '../xml/parser.js';

const MAX_PLACES = 5000;
const MAX_DEPTH = 32;
const SAMPLES = 8;
const SAMPLE_CHARS = 300;
/** Attributes that may tell one kind of link from another. */
const KIND_NAMES = ['access', 'role', 'rel', 'use', 'usage', 'kind', 'type'];
const KIND_VALUE = /^[\w ./:+-]{1,60}$/;

/** All the elements, or all the attributes, that share one path. An attribute's name has `@`. */
export interface Place {
  path: string[];
  count: number;
  /** How many of them have a value. */
  filled: number;
  samples: string[];
  /** For each sample, the kind of its element, as a test such as `@rel='alternate'`. */
  kinds: (string | undefined)[];
  children: Map<string, Place>;
}

/** Learns the outline of a document in bounded memory, to say what a mapping could read from it. */
export class Survey implements ElementHandler {
  readonly places: Place[] = [];
  elements = 0;
  private readonly top = newPlace([]);
  private readonly frames: { place: Place | undefined; text: string; kind?: string }[] = [];

  open(element: Element): void {
    this.elements += 1;
    const parent = this.frames.length === 0 ? this.top : this.frames.at(-1)?.place;
    const place = this.visit(parent, element.name);
    const kind = kindOf(element);
    for (const [name, value] of element.attributes)
      sample(this.visit(place, `@${name}`), value, kind);
    this.frames.push({ place, text: '', kind });
  }

  text(text: string): void {
    const frame = this.frames.at(-1);
    if (!frame?.place || frame.text.length >= SAMPLE_CHARS) return;
    frame.text += (frame.text === '' ? text.trimStart() : text).slice(0, SAMPLE_CHARS);
  }

  close(): void {
    const frame = this.frames.pop();
    if (frame) sample(frame.place, frame.text, frame.kind);
  }

  /** The ten most frequent elements, leaving out those that only repeat with their parent. */
  repeatedElements(): { path: string; count: number }[] {
    return this.places
      .flatMap((parent) =>
        [...parent.children].filter(([name, { count }]) => name[0] !== '@' && count > parent.count),
      )
      .map(([, { path, count }]) => ({ path: path.join('/'), count }))
      .sort((a, b) => b.count - a.count)
      .slice(0, 10);
  }

  private visit(parent: Place | undefined, name: string): Place | undefined {
    if (!parent) return undefined;
    let place = parent.children.get(name);
    if (!place) {
      if (this.places.length >= MAX_PLACES || parent.path.length >= MAX_DEPTH) return undefined;
      place = newPlace([...parent.path, name]);
      parent.children.set(name, place);
      this.places.push(place);
    }
    place.count += 1;
    return place;
  }
}

function newPlace(path: string[]): Place {
  return { path, count: 0, filled: 0, samples: [], kinds: [], children: new Map() };
}

function kindOf(element: Element): string | undefined {
  if (element.attributes.size === 0) return undefined;
  const name = KIND_NAMES.find((one) => KIND_VALUE.test(element.attribute(one) ?? ''));
  return name && detached(`@${name}='${element.attribute(name) ?? ''}'`);
}

function sample(place: Place | undefined, written: string, kind: string | undefined): void {
  const value = trimmed(written.slice(0, SAMPLE_CHARS));
  if (!place || value === undefined) return;
  place.filled += 1;
  if (place.samples.length === SAMPLES) return;
  place.samples.push(detached(value));
  place.kinds.push(kind);
}
