import { once } from 'node:events';
import { Balancer, type BalancerOptions } from './balancer.js';
import { Decoder } from './decoder.js';
import { damage, ManifestFault } from './fault.js';
import { plainTextFault } from './other-formats.js';
import { Parser, type ElementHandler } from './parser.js';
import { Repairer } from './repairer.js';
import type { Repairs, Warnings } from './tallies.js';
import { Xml10Filter } from './xml10-filter.js';

export interface XmlReaderOptions extends BalancerOptions {
  warnings: Warnings;
}

/**
 * decode → Xml10Filter → repair → balance → sax. Each block passes through every stage before the next is
 * taken, so nothing queues between them and the caller's pace is the backpressure.
 */
export class XmlReader {
  private readonly decoder: Decoder;
  private readonly filter: Xml10Filter;
  private readonly repairer: Repairer;
  private readonly parser: Parser;
  private readonly repairs: Repairs;
  private sawMarkup = false;

  constructor(handler: ElementHandler, options: XmlReaderOptions) {
    const { limits, repairs, warnings, isKnownRoot } = options;
    this.decoder = new Decoder(repairs, warnings, isKnownRoot);
    this.filter = new Xml10Filter({
      onRemove: (_character, line) => repairs.add('forbidden_character', line),
    });
    const balancer = new Balancer(options, (xml) => this.parser.write(xml));
    this.repairer = new Repairer(repairs, limits, balancer);
    this.parser = new Parser(handler, limits);
    this.repairs = repairs;
  }

  get lastLine(): number {
    return this.decoder.lastLine;
  }

  write(bytes: Buffer): void {
    this.filter.write(this.decoder.write(bytes));
    this.repairer.write(this.filtered());
  }

  /** Passes on whatever the stages still hold. */
  async flush(): Promise<void> {
    this.filter.end(this.decoder.write(Buffer.alloc(0), true));
    let text = this.filtered();
    await once(this.filter, 'finish');
    text += this.filtered();
    this.repairer.write(text, true);
  }

  /** After `flush`, throws unless the input was one whole document. */
  assertComplete(): void {
    const { unclosed, hasRoot } = this.parser;
    const advice = 'The file is cut short: export or copy it again.';
    if (unclosed) {
      const open = `<${unclosed.name}> from line ${unclosed.line}`;
      throw damage(`The manifest ends before ${open} is closed. ${advice}`, this.lastLine);
    }
    if (hasRoot) return;
    if (this.sawMarkup) {
      throw damage(`The manifest ends before its root element. ${advice}`, this.lastLine);
    }
    if (this.repairs.has('junk_before_root')) throw plainTextFault();
    throw new ManifestFault('manifest_empty', 'The manifest is empty. Check the file you sent.');
  }

  private filtered(): string {
    let text = '';
    for (let piece; (piece = this.filter.read() as string | null) !== null;) text += piece;
    this.sawMarkup ||= text.includes('<');
    return text;
  }
}
