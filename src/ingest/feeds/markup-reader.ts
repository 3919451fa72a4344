import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import sax from 'sax';
import { isDialectRoot } from '../dialects/detect.js';
import { feed } from '../dialects/feed.js';
import { defaultLimits as limits } from '../limits.js';
import { Balancer } from '../xml/balancer.js';
import { manifestBlocks } from '../xml/blocks.js';
import { Damages } from '../xml/damages.js';
import { Decoder } from '../xml/decoder.js';
import { Element, localName } from '../xml/element.js';
import { damage } from '../xml/fault.js';
import { Repairer } from '../xml/repairer.js';
import { Tallies, type Repairs, type Warnings } from '../xml/tallies.js';
import { Xml10Filter } from '../xml/xml10-filter.js';

/** Well under the 64 KiB at which sax gives up on a buffer. */
const SLICE_CHARS = 32 * 1024;

export interface StartTag {
  /** These keep their prefixes. */
  name: string;
  attributes: Map<string, string>;
  isEmpty: boolean;
}

export interface MarkupHandler {
  open(tag: StartTag): void;
  /** In pieces of any size. */
  text(text: string, isCdata: boolean): void;
  /** The start or the end of a CDATA section. */
  delimiter(xml: string): void;
  close(): void;
}

/**
 * Passes a feed through the stages that `XmlReader` uses, but keeps the prefixes and CDATA sections
 * that a copy needs. It yields after each block. The feed has been read before, within the limits.
 */
export async function* readMarkup(
  input: AsyncIterable<Buffer>,
  handler: MarkupHandler,
): AsyncGenerator<void> {
  const repairs: Repairs = new Tallies();
  const warnings: Warnings = new Tallies();
  const decoder = new Decoder(repairs, warnings, isDialectRoot);
  const filter = new Xml10Filter();
  const options = { limits, repairs, damages: new Damages(warnings), isKnownRoot: isDialectRoot };
  const isRecord = (path: readonly string[]): boolean => feed.isRecord(path);
  const balancer = new Balancer({ ...options, isRecord }, parserFor(handler));
  const repairer = new Repairer(repairs, limits, balancer);
  const filtered = (): string => {
    let text = '';
    for (let piece; (piece = filter.read() as string | null) !== null;) text += piece;
    return text;
  };
  for await (const block of manifestBlocks(input, limits)) {
    filter.write(decoder.write(block));
    repairer.write(filtered());
    yield;
    await nextTurn();
  }
  filter.end(decoder.write(Buffer.alloc(0), true));
  const text = filtered();
  await once(filter, 'finish');
  repairer.write(text + filtered(), true);
  yield;
}

function parserFor(handler: MarkupHandler): (xml: string) => void {
  const parser = sax.parser(true) as sax.SAXParser & { attribValue: string };
  let attributes = new Map<string, string>();
  let valueSoFar = '';
  parser.onattribute = ({ name, value }) => {
    attributes.set(name, valueSoFar + value);
    valueSoFar = '';
  };
  parser.onopentag = ({ name, isSelfClosing }) => {
    handler.open({ name, attributes, isEmpty: isSelfClosing });
    attributes = new Map();
  };
  parser.ontext = (text) => handler.text(text, false);
  parser.onopencdata = () => handler.delimiter('<![CDATA[');
  parser.oncdata = (text) => handler.text(text, true);
  parser.onclosecdata = () => handler.delimiter(']]>');
  parser.onclosetag = () => handler.close();
  parser.onerror = (error) => {
    throw damage(error.message);
  };
  return (xml) => {
    for (let at = 0; at < xml.length; at += SLICE_CHARS) {
      parser.write(xml.slice(at, at + SLICE_CHARS)).flush();
      valueSoFar += parser.attribValue;
      parser.attribValue = '';
    }
  };
}

/** The tag as dialects see it: by local names, of which one without a prefix counts first. */
export function elementOf(tag: StartTag): Element {
  const attributes = new Map<string, string>();
  for (const [written, value] of tag.attributes) {
    const local = localName(written);
    if (written.startsWith('xmlns') || (local !== written && attributes.has(local))) continue;
    attributes.set(local, value);
  }
  return new Element(localName(tag.name), '', 0, attributes);
}
