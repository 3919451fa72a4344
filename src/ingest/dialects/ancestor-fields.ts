import { NODE_CHARS } from '../limits.js';
import type { ManifestEntry, Matches } from '../manifest.js';
import { detached, trimmed, type Element } from '../xml/element.js';
import { ManifestFault } from '../xml/fault.js';
import type { Candidate, DocumentContext, DocumentReader, FieldName } from './dialect.js';
import { entriesOf, warn } from './entry.js';
import { fits, valueAt, type FieldPath } from './mapping-paths.js';
import { countMatches } from './matches.js';

/** One value goes into many entries, so a long one would outgrow the manifest. */
const MAX_INHERITED_CHARS = 10_000;

export interface MappedField {
  field: FieldName;
  /** The first that has a value counts. */
  paths: FieldPath[];
}

/** What one path finds from one element. It is settled once it has a value, or the element closes. */
interface Slot {
  value?: string;
  isSettled: boolean;
  isCut?: boolean;
}

interface Frame {
  element: Element;
  parent: Frame | undefined;
  isClosed: boolean;
  slots?: Map<FieldPath, Slot>;
}

interface Waiting {
  line: number;
  chars: number;
  fields: { field: FieldName; slots: Slot[] }[];
}

/**
 * Makes the entries of a mapping that reads from outside them. Such a value may come after its
 * entry, which then waits for it, and so do the entries behind that one.
 */
export class AncestorFields implements DocumentReader {
  private readonly outerPaths: FieldPath[];
  private readonly frames = new WeakMap<Element, Frame>();
  private top: Frame | undefined;
  private readonly texts: { frame: Frame; slot: Slot; text: string }[] = [];
  private waiting: Waiting[] = [];
  private heldChars = 0;

  constructor(
    private readonly fields: MappedField[],
    private readonly matches: Matches,
    private readonly context: DocumentContext,
  ) {
    const paths = fields.flatMap((field) => field.paths);
    this.outerPaths = paths.filter(({ up, steps }) => up !== 0 && steps.length > 0);
  }

  open(element: Element): void {
    if (this.heldChars > this.context.limits.heldChars) throw this.tooManyWait();
    const frame = (this.top = { element, parent: this.top, isClosed: false });
    this.frames.set(element, frame);
    for (const path of this.outerPaths) {
      const start = startOf(path, frame);
      const slot = start && slotOf(start, path);
      if (!slot || slot.isSettled) continue;
      if (path.attribute === undefined) this.texts.push({ frame, slot, text: '' });
      else fill(slot, element.attribute(path.attribute));
    }
  }

  text(text: string): void {
    for (const open of this.texts) {
      const room = MAX_INHERITED_CHARS + 1 - open.text.length;
      open.text += (open.text === '' ? text.replace(/^[ \t\r\n]+/, '') : text).slice(0, room);
    }
  }

  close(): void {
    const frame = this.top;
    if (!frame) return;
    while (this.texts.at(-1)?.frame === frame) {
      const closed = this.texts.pop();
      if (closed) fill(closed.slot, closed.text);
    }
    frame.isClosed = true;
    for (const slot of frame.slots?.values() ?? []) slot.isSettled = true;
    this.top = frame.parent;
    this.giveSettled();
  }

  add(_none: ManifestEntry[], record: Element): void {
    let chars = NODE_CHARS;
    const fields = this.fields.map(({ field, paths }) => {
      const slots = paths.flatMap((path) => this.slotsOf(record, path));
      for (const { value = '' } of slots) chars += 8 + value.length;
      return { field, slots };
    });
    this.waiting.push({ line: record.line, chars, fields });
    this.heldChars += chars;
    this.giveSettled();
  }

  /** Entries that still wait are cut short, as a record is that never closes. */
  finish(): void {
    for (const waiting of this.waiting.splice(0)) this.give(waiting);
  }

  private slotsOf(record: Element, path: FieldPath): Slot[] {
    if (path.up === 0) return [{ value: valueAt(record, path), isSettled: true }];
    const slots: Slot[] = [];
    let frame = this.frames.get(record)?.parent;
    for (let up = 1; frame; up++, frame = frame.parent) {
      if (path.up === up) return [slotOf(frame, path)];
      if (path.up === 'nearest' && fits(path.start, frame.element)) slots.push(slotOf(frame, path));
    }
    return slots;
  }

  private giveSettled(): void {
    let given = 0;
    for (const waiting of this.waiting) {
      if (!this.give(waiting)) break;
      this.heldChars -= waiting.chars;
      given += 1;
    }
    if (given > 0) this.waiting = this.waiting.slice(given);
  }

  /** Gives whether all of its fields were settled. */
  private give({ line, fields }: Waiting): boolean {
    const { context } = this;
    const candidate: Candidate = { line };
    const cut: FieldName[] = [];
    for (const { field, slots } of fields) {
      const slot = slots.find(decides);
      if (slot && !slot.isSettled) return false;
      candidate[field] = slot?.value;
      if (slot?.isCut) cut.push(field);
    }
    countMatches(this.matches, candidate);
    for (const entry of entriesOf([candidate], context.warnings)) {
      for (const field of cut) {
        const detail = `The ${field} is an ancestor's, and was cut to ${MAX_INHERITED_CHARS} characters.`;
        warn(entry, 'value_shortened', detail, context.warnings);
      }
      context.give(entry);
    }
    return true;
  }

  private tooManyWait(): ManifestFault {
    const [first] = this.waiting;
    const awaited = first?.fields.find(({ slots }) => slots.find(decides)?.isSettled === false);
    const count = this.waiting.length.toLocaleString('en-US');
    const detail = `${count} entries wait for the "${awaited?.field ?? ''}" of an ancestor, which is past the limit. Leave that field out of the mapping, or move its element before the entries.`;
    return new ManifestFault('limit_exceeded', detail, first?.line);
  }
}

const decides = ({ value, isSettled }: Slot): boolean => value !== undefined || !isSettled;

/** The element from which a path leads to this one, if there is one. */
function startOf({ start, steps }: FieldPath, end: Frame): Frame | undefined {
  let frame: Frame | undefined = end;
  for (let at = steps.length - 1; frame && at >= 0; at--) {
    const step = steps[at];
    frame = step && fits(step, frame.element) ? frame.parent : undefined;
  }
  return frame && fits(start, frame.element) ? frame : undefined;
}

function slotOf(frame: Frame, path: FieldPath): Slot {
  let slot = frame.slots?.get(path);
  if (slot) return slot;
  const isOwnAttribute = path.steps.length === 0;
  slot = { isSettled: isOwnAttribute || frame.isClosed };
  if (isOwnAttribute) fill(slot, frame.element.attribute(path.attribute ?? ''));
  (frame.slots ??= new Map()).set(path, slot);
  return slot;
}

function fill(slot: Slot, written = ''): void {
  const value = trimmed(written.slice(0, MAX_INHERITED_CHARS).replace(/[\ud800-\udbff]$/, ''));
  if (value === undefined) return;
  slot.value = detached(value);
  slot.isSettled = true;
  slot.isCut = written.length > MAX_INHERITED_CHARS;
}
