import { setTimeout as sleep } from 'node:timers/promises';
import { Option, type Command } from 'commander';
import type { AuditView, FindingView } from '../audit/audit-schemas.js';
import { isFinished } from '../platform/api/job-status.js';
import { formatBytes, formatCount } from '../platform/text/amounts.js';
import { Client, clientCommand, pathSegment, type ConnectionFlags } from './client.js';
import { printExport } from './list-output.js';
import { ProgressBar } from './progress.js';
import { fail, print, printDownload, printJson, printRow } from './terminal.js';

const FINDINGS_SHOWN = 50;
const LONGEST_POLL_MS = 500;

interface Flags extends ConnectionFlags {
  wait: boolean;
  unregistered?: boolean;
  list?: boolean;
  cancel?: boolean;
  format?: string;
  json?: boolean;
}

const auditPath = (id: string): string => `/api/audits/${pathSegment(id)}`;

export function addAuditCommand(program: Command): void {
  clientCommand(program, 'audit [audit]', "re-read every file's bytes, or follow an earlier audit")
    .option('--no-wait', 'end as soon as the audit has begun')
    .addOption(
      new Option(
        '--unregistered',
        "also find files in in-place collections' folders that no ingest registered",
      ).conflicts(['list', 'cancel']),
    )
    .addOption(new Option('--list', 'list audits').conflicts('cancel'))
    .option('--cancel', 'stop the named audit')
    .addOption(
      new Option('--format <format>', 'export all findings, or with --list the audits')
        .choices(['csv'])
        .conflicts('json'),
    )
    .option('--json', 'print each audit as a line of JSON')
    .action(audit);
}

async function audit(id: string | undefined, flags: Flags): Promise<void> {
  const client = Client.from(flags);
  if (flags.list) return list(client, flags);
  if (flags.cancel) {
    if (id === undefined) throw new Error('Name the audit to cancel. --list shows their ids.');
    return summarise(await client.json<AuditView>('POST', `${auditPath(id)}/cancel`), flags);
  }
  const { unregistered } = flags;
  if (unregistered && id !== undefined)
    throw new Error('--unregistered is for a new audit. Leave out the id.');
  const started = await (id === undefined
    ? client.json<AuditView>('POST', '/api/audits', { query: { unregistered } })
    : client.json<AuditView>('GET', auditPath(id)));
  return flags.wait
    ? report(client, await follow(client, started), flags)
    : summarise(started, flags);
}

async function list(client: Client, { json, format }: Flags): Promise<void> {
  if (format) return printExport(client, '/api/audits', { format });
  for await (const one of client.items<AuditView>('/api/audits')) {
    await (json ? printJson(one) : printRow(one.id, one.createdAt, one.status, describe(one)));
  }
}

async function follow(client: Client, started: AuditView): Promise<AuditView> {
  const bar = new ProgressBar();
  let current = started;
  try {
    for (let pause = 20; !isFinished(current); pause = Math.min(pause * 2, LONGEST_POLL_MS)) {
      const { files, bytes, status } = current;
      const counted = `${formatCount(files.done)} of ${formatCount(files.total)} files`;
      const label = status === 'queued' ? 'waiting for its turn' : counted;
      bar.show({ label, files, bytes });
      await sleep(pause);
      current = await client.json<AuditView>('GET', auditPath(started.id));
    }
    return current;
  } catch (error) {
    bar.clear();
    fail(`The audit may still be running. To follow it again: stowage audit ${started.id}`);
    throw error;
  } finally {
    bar.clear();
  }
}

async function report(client: Client, ended: AuditView, flags: Flags): Promise<void> {
  const path = `${auditPath(ended.id)}/findings`;
  const { changed, missing, unreachable, untracked, unregistered = 0 } = ended.counts;
  const found = changed + missing + unreachable + untracked + unregistered;
  if (flags.format) {
    const query = { format: flags.format };
    await printDownload(client.chunks(await client.request('GET', path, { query })));
  } else {
    const shown = flags.json ? 0 : FINDINGS_SHOWN;
    for await (const finding of client.items<FindingView>(path, {}, shown)) {
      await printRow(finding.kind, finding.fileId, finding.source ?? finding.name, finding.detail);
    }
    if (!flags.json && found > shown) {
      await print(`For all findings: stowage audit ${ended.id} --format csv`);
    }
    await summarise(ended, flags);
  }
  for (const { detail } of ended.warnings) fail(detail);
  if (found > 0 || ended.status !== 'completed') process.exitCode = 1;
}

function summarise(one: AuditView, { json }: Flags): Promise<void> {
  const read = `${formatBytes(one.bytes.done)} read`;
  return json ? printJson(one) : print(`audit ${one.id} ${one.status}; ${describe(one)}; ${read}`);
}

function describe({ counts }: AuditView): string {
  return Object.entries(counts)
    .filter(([kind, count]) => count > 0 || kind === 'ok')
    .map(([kind, count]) => `${formatCount(count)} ${kind}`)
    .join(', ');
}
