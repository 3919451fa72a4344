import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { Option, type Command } from 'commander';
import type { CutoverReport } from '../audit/cutover/cutover-schemas.js';
import { plainLog } from '../audit/cutover/logs/log-lines.js';
import { explainVerdict, VERDICT_HEADER } from '../audit/cutover/verdict.js';
import { countOf, formatCount } from '../platform/text/amounts.js';
import { Client, clientCommand, type ConnectionFlags } from './client.js';
import { openInput, type Input } from './input.js';
import { whileSending } from './progress.js';
import { fail, print, printDownload, printJson, printRow } from './terminal.js';

interface Flags extends ConnectionFlags {
  host?: string;
  include?: string[];
  exclude?: string[];
  limit?: string;
  json?: boolean;
  format?: 'csv' | 'manifest';
}

const ROUTE = '/api/cutover-checks';

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function addCutoverCommand(program: Command): void {
  clientCommand(program, 'cutover <log...>', 'list the media addresses in logs that would break')
    .option('--host <host>', 'the old host, for lines that name none')
    .option('--include <pattern>', "also media, as in '/download/*'; may be repeated", repeated)
    .option('--exclude <pattern>', "not media, as in '/themes/*'; may be repeated", repeated)
    .option('--limit <count>', 'how many missing addresses to list (default: 100)')
    .option('--json', 'print the result as JSON')
    .addOption(
      new Option(
        '--format <format>',
        'print every missing address, or a manifest that fetches them',
      )
        .choices(['csv', 'manifest'])
        .conflicts('json'),
    )
    .action(cutover);
}

async function cutover(paths: string[], flags: Flags): Promise<void> {
  const client = Client.from(flags);
  const { host, include, exclude, limit, format } = flags;
  const body = await openLogs(paths);
  const options = { query: { host, include, exclude, limit, format }, body };
  if (format) {
    const response = await whileSending(body, client.request('POST', ROUTE, options));
    await printDownload(client.chunks(response));
    const verdict = String(response.headers[VERDICT_HEADER]);
    if (verdict !== 'safe') fail(`Verdict: ${verdict}. Leave out --format to see why.`);
    return;
  }
  const report = await whileSending(body, client.json<CutoverReport>('POST', ROUTE, options));
  await (flags.json ? printJson(report) : describeCutover(report));
  const verdict = `Verdict: ${report.verdict}. ${explainVerdict(report)}`;
  if (report.verdict !== 'safe') fail(verdict);
  else if (!flags.json) await print(verdict);
}

/** Several logs as one request body. */
export async function openLogs(paths: string[]): Promise<Input> {
  const inputs = await Promise.all(paths.map(openInput));
  return inputs.length === 1 ? (inputs[0] as Input) : joined(inputs);
}

/** Prints all of a report but its verdict. */
export async function describeCutover(report: CutoverReport): Promise<void> {
  const { served, missing, top, hits, lines, skipped, skippedBecause, lost, unclear } = report;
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
  if (lost > 0) {
    await print(`The old server had already lost ${countOf(lost, 'address', 'addresses')}:`);
    for (const { hits, path } of report.topLost) await printRow(hits, 'lost', path);
  }
  if (report.errored > 0) {
    const addresses = countOf(report.errored, 'address', 'addresses');
    await print(`Not here, and answered only with errors by the old server: ${addresses}.`);
    for (const { hits, path } of report.topErrored) await printRow(hits, 'errored', path);
  }
  if (unclear > 0) {
    const addresses = countOf(unclear, 'address', 'addresses');
    await print(`The log does not say where ${addresses} led. Name any media with --include:`);
    for (const { hits, path } of report.topUnclear) await printRow(hits, 'unclear', path);
  }
}

/** Each log is decoded apart, since each may have its own encoding. Gzip members can be joined. */
function joined(inputs: Input[]): Input {
  const pack = (plain: Buffer | string): Promise<Buffer> => promisify(gzip)(plain, { level: 1 });
  async function* chunks(): AsyncGenerator<Buffer> {
    for (const { stream } of inputs) {
      for await (const chunk of plainLog(stream)) yield await pack(chunk);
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
