import type { ManifestPart } from '../structure.js';
import type { Element } from '../xml/element.js';
import type { ElementHandler } from '../xml/parser.js';
import { oneLine, partKey, sortable } from './description.js';

/** Below this many levels, `ORDER` is ignored, which keeps sort keys short. */
const SORTED_LEVELS = 18;
/** A `div` with more files becomes several parts. */
const FILES_PER_PART = 1000;
const MAX_DESCRIPTION_IDS = 20;

interface Div {
  sortKey: string;
  label: string | undefined;
  keys: Set<string>;
  partsGiven: number;
  holdsParts: boolean;
  /** It, or a `div` around it, stands for another METS document, such as that of a series. */
  isPointer: boolean;
  children: number;
  lastOrder: number;
}

type Part = Omit<ManifestPart, 'kind' | 'collection' | 'map'>;

/** Follows the content of one METS `structMap`, and gives each `div` that has files as a part. */
export class StructMap implements ElementHandler {
  /** The sections that describe the whole item. */
  descriptionIds: string[] = [];
  /** That of the whole item. */
  label: string | undefined;
  private type: string;
  private readonly top = newDiv('', undefined, false);
  private readonly divs: Div[] = [];
  private readonly names: string[] = [];
  private count = 0;

  constructor(
    map: Element,
    private readonly give: (part: Part) => void,
  ) {
    this.type =
      map.attribute('TYPE') ?? /physical|logical/i.exec(map.attribute('LABEL') ?? '')?.[0] ?? '';
  }

  get isLogical(): boolean {
    return /^log/i.test(this.type);
  }

  /** How likely it is to give the order of pages. */
  get rank(): number {
    if (/^phys/i.test(this.type)) return 3;
    return this.isLogical ? 1 : 2;
  }

  open(element: Element): void {
    const { name } = element;
    this.names.push(name);
    if (name === 'div') {
      this.openDiv(element);
      return;
    }
    const div = this.divs.at(-1);
    if (!div) return;
    if (name === 'mptr') div.isPointer = true;
    const id = name === 'fptr' || name === 'area' ? element.attribute('FILEID') : undefined;
    if (id !== undefined) div.keys.add(partKey(id));
    if (div.keys.size === FILES_PER_PART) this.givePart(div);
  }

  text(): void {
    // A map says everything in attributes.
  }

  close(): void {
    const div = this.names.pop() === 'div' ? this.divs.pop() : undefined;
    if (!div) return;
    if (div.keys.size > 0) this.givePart(div);
    if (div.holdsParts || div.partsGiven > 0) (this.divs.at(-1) ?? this.top).holdsParts = true;
  }

  private openDiv(element: Element): void {
    const parent = this.divs.at(-1) ?? this.top;
    const label = labelOf(element);
    if (parent === this.top && this.type === '' && /^phys/i.test(element.attribute('TYPE') ?? '')) {
      this.type = 'physical';
    }
    if ((parent === this.top || parent.isPointer) && this.descriptionIds.length === 0) {
      const ids = element.attribute('DMDID') ?? element.attribute('MDID');
      this.descriptionIds = ids?.split(/\s+/, MAX_DESCRIPTION_IDS) ?? [];
      if (ids !== undefined || this.label === undefined) {
        this.label = oneLine(element.attribute('LABEL')) ?? this.label;
      }
    }
    // One without an ORDER stays behind the `div` that it follows.
    const order = element.attribute('ORDER') ?? '';
    if (/^[+-]?\d+$/.test(order)) parent.lastOrder = Number(order);
    this.count += 1;
    const deepest = this.divs[SORTED_LEVELS - 1];
    const sortKey = deepest
      ? deepest.sortKey + sortable(this.count)
      : parent.sortKey + sortable(parent.lastOrder) + sortable(++parent.children);
    this.divs.push(newDiv(sortKey, label, parent.isPointer));
  }

  private givePart(div: Div): void {
    const part: Part = {
      // The 9 puts it after the parts inside it.
      sortKey: `${div.sortKey}9${sortable(div.partsGiven++)}`,
      files: [...div.keys].map((key) => ({ key })),
    };
    if (div.label !== undefined) part.label = div.label;
    if (div.holdsParts) part.isContainer = true;
    div.keys.clear();
    this.give(part);
  }
}

function newDiv(sortKey: string, label: string | undefined, isPointer: boolean): Div {
  const keys = new Set<string>();
  return {
    sortKey,
    label,
    keys,
    partsGiven: 0,
    holdsParts: false,
    isPointer,
    children: 0,
    lastOrder: 0,
  };
}

/** Goobi and Kitodo write " - " for a page without a number. */
function labelOf(div: Element): string | undefined {
  const [number, label] = ['ORDERLABEL', 'LABEL'].map((name) => {
    const text = oneLine(div.attribute(name));
    return text === '-' ? undefined : text;
  });
  if (number === undefined || label === undefined) return label ?? number;
  return ` ${label} `.includes(` ${number} `) ? label : oneLine(`${number}: ${label}`);
}
