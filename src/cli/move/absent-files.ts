import { reasonToKeepPrivate } from '../../files/exposure.js';
import { webUrl } from '../../ingest/links/urls.js';
import { addressKey, type AbsentFile, type Findings } from '../../ingest/move/findings.js';
import { loggedRequests, SERVED } from './logged-requests.js';
import type { OldServer } from './old-server.js';

export interface Witnesses {
  /** `null` in a dry run. */
  server: OldServer | null;
  logs: string[];
  siteUrl: string | undefined;
  /** Whether the folder should have held the file at this URL. */
  belongsInFolder(url: string): boolean;
  assumeLost: boolean;
}

/** Tells the files that the old server had lost from those that were not copied into the folder. */
export async function explainAbsentFiles(findings: Findings, witnesses: Witnesses): Promise<void> {
  const { server, logs, siteUrl } = witnesses;
  const absent = findings.absent.splice(0);
  if (absent.length === 0) return;
  const urlOf = ({ source }: AbsentFile): string => webUrl(source, siteUrl)?.href ?? source;
  await server?.download(absent.map(urlOf).filter(mayBeAskedFor));
  const logged = await loggedAnswers(logs, new Set(absent.map((file) => pathOf(urlOf(file)))));
  for (const file of absent) {
    const url = urlOf(file);
    const answer = server?.answerFor(url);
    const inLogs = logged.get(pathOf(url));
    if (answer === 'served') {
      if (witnesses.belongsInFolder(url)) findings.notCopied.add(file.source);
    } else if (answer === 'lost' && server?.hasServed(url)) findings.addLost(file, 'answer');
    else if (inLogs === 'served') findings.notCopied.add(file.source);
    else if (inLogs === 'lost') findings.addLost(file, 'log');
    else if (answer === 'lost') findings.addLost(file, 'answer');
    else if (file.isLinkedSecret) findings.secrets.add(file.source);
    else if (witnesses.assumeLost) findings.addLost(file, 'user');
    else findings.absent.push(file);
  }
}

/** A link to a dump or a backup is a stranger's text, and no reason to fetch one. */
const mayBeAskedFor = (url: string): boolean =>
  webUrl(url) !== undefined && reasonToKeepPrivate(pathOf(url), 'linked') === null;

const pathOf = (address: string): string => addressKey(address.replace(/\?.*/s, ''));

/**
 * What the logs say of some paths. The cutover check cannot tell, since it counts a missing resized
 * copy as served. One success outweighs any failures, as the logs may come in any order.
 */
async function loggedAnswers(
  logs: string[],
  paths: Set<string>,
): Promise<Map<string, 'served' | 'lost'>> {
  const answers = new Map<string, 'served' | 'lost'>();
  for await (const requests of loggedRequests(logs)) {
    for (const { status, target, plusIsSpace } of requests) {
      const spellings = plusIsSpace ? [target, target.replaceAll('+', '%20')] : [target];
      for (const path of spellings.map(pathOf)) {
        if (!paths.has(path)) continue;
        if (SERVED.includes(status)) answers.set(path, 'served');
        else if ([404, 410].includes(status) && !answers.has(path)) answers.set(path, 'lost');
      }
    }
  }
  return answers;
}
