import { NODE_CHARS } from '../limits.js';
import type { Membership, StructureItem } from '../structure.js';
import type { Element } from '../xml/element.js';
import type { ElementHandler } from '../xml/parser.js';
import { oneLine, partKey, type Description } from './description.js';
import { Excerpt } from './excerpt.js';
import { describedBy } from './mets-description.js';
import { StructMap } from './struct-map.js';

const MAX_ROLE_CHARS = 200;
const MAX_ROLES = 20;
/** Descriptions come before the map that picks one. Past this, only their titles are kept. */
const WHOLE_DESCRIPTION_CHARS = 1024 * 1024;
const UNREAD = /^(extension|note|recordInfo|tableOfContents|classification|object|record)$/;

/** Follows the content of one `mets` element for its description, its parts and its files' roles. */
export class MetsStructure implements ElementHandler {
  private readonly path: Element[] = [];
  private readonly descriptions = new Map<string, Description>();
  private firstDescription: Description | undefined;
  private heldChars = 0;
  private excerpt: Excerpt | undefined;
  private map: { reader: StructMap; depth: number } | undefined;
  private maps = 0;
  private best: { number: number; reader: StructMap } | undefined;
  private logical: StructMap | undefined;
  private firstMap: StructMap | undefined;

  constructor(
    private readonly root: Element,
    private readonly identity: { number: number; recordId?: string },
    private readonly give: (item: StructureItem) => void,
    private readonly mostHeldChars: number,
  ) {}

  open(element: Element): void {
    const depth = this.path.push(element);
    const section = this.path[0]?.name;
    if (this.excerpt) this.excerpt.open(element);
    else if (this.map) this.map.reader.open(element);
    else if (element.name === 'structMap' && (depth === 1 || section === 'structSec')) {
      this.openMap(element, depth);
    } else if (element.name === 'xmlData' && this.isDescriptive()) {
      this.excerpt = new Excerpt(element, (name) => !UNREAD.test(name));
    }
  }

  text(text: string): void {
    this.excerpt?.text(text);
  }

  close(): void {
    if (this.map?.depth === this.path.length) this.map = undefined;
    this.map?.reader.close();
    this.path.pop();
    this.excerpt?.close();
    if (!this.excerpt?.isClosed) return;
    this.keep(describedBy(this.excerpt.root));
    this.excerpt = undefined;
  }

  /** For a file of the group that is open. */
  memberFor(file: Element): Membership {
    const useOf = (one: Element): string[] =>
      [oneLine(one.attribute('USE'), MAX_ROLE_CHARS) ?? []].flat();
    const groups = this.path
      .filter(({ name }) => name === 'fileGrp')
      .slice(-MAX_ROLES)
      .flatMap(useOf);
    const roles = [...new Set([...groups, ...useOf(file)])];
    const id = file.attribute('ID');
    const member: Membership = { collection: this.identity.number };
    if (id !== undefined) member.key = partKey(id);
    if (roles.length > 0) member.role = groups.at(-1) ?? roles[0];
    if (roles.length > 1) member.roles = roles;
    return member;
  }

  finish(): void {
    const maps = [this.logical, this.best?.reader, this.firstMap].flatMap((map) => map ?? []);
    const named = maps
      .flatMap(({ descriptionIds }) => descriptionIds)
      .flatMap((id) => this.descriptions.get(partKey(id)) ?? []);
    const found = named.find(({ title }) => title) ?? named[0] ?? this.firstDescription;
    const [label] = maps.flatMap((map) => map.label ?? []);
    this.give({
      kind: 'collection',
      ...this.identity,
      title: found?.title ?? oneLine(this.root.attribute('LABEL')) ?? label,
      description: found?.description,
      metadata: found?.metadata ?? [],
      map: this.best?.number ?? null,
    });
  }

  private openMap(element: Element, depth: number): void {
    const number = ++this.maps;
    const reader: StructMap = new StructMap(element, (part) => {
      if (reader.rank > (this.best?.reader.rank ?? 0)) this.best = { number, reader };
      if (this.best?.number !== number) return;
      this.give({ kind: 'part', collection: this.identity.number, map: number, ...part });
    });
    this.firstMap ??= reader;
    if (reader.isLogical) this.logical ??= reader;
    this.map = { reader, depth };
  }

  /** METS 2 has one kind of section for all metadata, and tells them apart by `USE`. */
  private isDescriptive(): boolean {
    const section = this.path.at(-3);
    if (section?.attribute('STATUS')?.match(/superseded|deleted/i)) return false;
    if (section?.name !== 'md') return section?.name === 'dmdSec';
    const use = section.attribute('USE') ?? this.path.at(-4)?.attribute('USE');
    return use === undefined || /^desc/i.test(use);
  }

  private keep(found: Description | undefined): void {
    if (!found) return;
    this.firstDescription ??= found;
    const id = this.path.at(-2)?.attribute('ID');
    if (id === undefined || this.heldChars > this.mostHeldChars) return;
    const isWhole = this.heldChars < WHOLE_DESCRIPTION_CHARS;
    const kept = isWhole ? found : { title: found.title, metadata: [] };
    this.descriptions.set(partKey(id), kept);
    this.heldChars += NODE_CHARS + JSON.stringify(kept).length;
  }
}
