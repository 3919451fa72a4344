import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { Command } from 'commander';
import type { CutoverReport } from '../audit/cutover/cutover-schemas.js';
import { countOf, formatCount } from '../platform/text/amounts.js';
import { Client, clientCommand, type ConnectionFlags } from './client.js';
import { openInput, type Input } from './input.js';
import { whileSending } from './progress.js';
import { fail, print, printJson, printRow } from './terminal.js';

interface Flags extends ConnectionFlags {
  host?: string;
  include?: string[];
  exclude?: string[];
  limit?: string;
  json?: boolean;
}

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function addCutoverCommand(program: Command): void {
  clientCommand(program, 'cutover <log...>', 'list the media addresses in logs that would break')
    .option('--host <host>', 'the old host, for lines that name none')
    .option('--include <pattern>', "also media, as in '/download/*'; may be repeated", repeated)
    .option('--exclude <pattern>', "not media, as in '/themes/*'; may be repeated", repeated)
    .option('--limit <count>', 'how many missing addresses to list (default: 100)')
    .option('--json', 'print the result as JSON')
    .action(cutover);
}

async function cutover(paths: string[], flags: Flags): Promise<void> {
  const client = Client.from(flags);
  const { host, include, exclude, limit } = flags;
  const inputs = await Promise.all(paths.map(openInput));
  const body = inputs.length === 1 ? (inputs[0] as Input) : joined(inputs);
  const query = { host, include, exclude, limit };
  const sending = client.json<CutoverReport>('POST', '/api/cutover-checks', { query, body });
  const report = await whileSending(body, sending);
  await (flags.json ? printJson(report) : describe(report));
  if (report.missing > 0) process.exitCode = 1;
  if (report.served + report.missing === 0) {
    fail('No request for media was found, so nothing is proved. Check the log and its format.');
  }
}

async function describe(report: CutoverReport): Promise<void> {
  const { served, missing, top, hits, lines, skipped, skippedBecause } = report;
  for (const address of top) await printRow(address.hits, address.reason, address.path);
  if (missing > top.length) await print(`${formatCount(missing - top.length)} more; see --limit.`);
  await print(
    `Media addresses: ${formatCount(served)} served (${countOf(hits.served, 'hit')}), ` +
      `${formatCount(missing)} missing (${countOf(hits.missing, 'hit')}).`,
  );
  await print(
    `Skipped ${formatCount(skipped)} of ${countOf(lines, 'line')}: ` +
      `${formatCount(skippedBecause.notMedia)} not media, ` +
      `${formatCount(skippedBecause.unanswered)} with another method or status, ` +
      `${formatCount(skippedBecause.unreadable)} unreadable.`,
  );
}

/** Gzip files can be joined as they are, so plain ones are gzipped to go with them. */
function joined(inputs: Input[]): Input {
  const pack = (plain: Buffer | string): Promise<Buffer> => promisify(gzip)(plain, { level: 1 });
  async function* chunks(): AsyncGenerator<Buffer> {
    for (const { stream } of inputs) {
      let isPacked: boolean | undefined;
      for await (const chunk of stream as AsyncIterable<Buffer>) {
        isPacked ??= chunk[0] === 0x1f;
        yield isPacked ? chunk : await pack(chunk);
      }
      yield await pack('\n');
    }
  }
  return {
    name: 'A log',
    stream: Readable.from(chunks(), { objectMode: false }),
    size: undefined,
    get bytesRead(): number {
      return inputs.reduce((sum, { bytesRead }) => sum + bytesRead, 0);
    },
  };
}
