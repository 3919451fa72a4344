import { posix } from 'node:path';
import type { ManifestEntry, ManifestSummary } from '../../ingest/manifest.js';
import { findLayout, notTheSite, type Survey } from '../../ingest/move/site-layout.js';
import type { Client } from '../client.js';
import { isUrl, openInput } from '../input.js';
import { lines } from '../lines.js';
import { listRoots, requirePlaceOfFolder } from '../manifest-place.js';
import { printable } from '../terminal.js';
import { manifestOf, sideIngest } from './side-ingest.js';

const MAX_SOURCES = 1000;

export interface ExportSurvey extends Survey {
  selfUrl?: string;
  /** Why the manifest could not be read whole. */
  fault?: string;
}

/** The options that make an ingest read the site's files from a folder. */
export interface FolderOptions {
  root: string;
  dir?: string;
  stripPrefix: string[];
  unlisted?: string;
}

/** Keeps sources from all over a list of any length. */
class Sampler {
  sources: string[] = [];
  private seen = 0;
  private step = 1;

  add(source: string): void {
    if (this.seen++ % this.step !== 0) return;
    if (this.sources.push(source) < MAX_SOURCES) return;
    this.sources = this.sources.filter((_, at) => at % 2 === 0);
    this.step *= 2;
  }
}

/** Reads a manifest without taking anything. */
export async function surveyExport(client: Client, manifest: string): Promise<ExportSurvey> {
  const sampler = new Sampler();
  if (isUrl(manifest)) {
    const query = { url: manifest, linked: true, dryRun: true };
    const { ingest } = await sideIngest(client, { query }, ({ source }) => sampler.add(source));
    const { siteUrl, uploadsUrl, error } = ingest;
    return { siteUrl, uploadsUrl, fault: error?.detail, sources: sampler.sources };
  }
  const request = { query: { linked: true }, body: await openInput(manifest) };
  const response = await client.request('POST', '/api/manifests/preview', request);
  for await (const text of lines(client.chunks(response))) {
    const line = JSON.parse(text) as { entry: ManifestEntry } | { summary: ManifestSummary };
    if ('summary' in line)
      return { ...line.summary, fault: line.summary.error?.detail, sources: sampler.sources };
    sampler.add(URL.parse(line.entry.source, line.entry.base)?.href ?? line.entry.source);
  }
  throw new Error('The service did not finish reading the manifest. Try again.');
}

/** Fails unless the folder is the site's. The service looks, since it is the one to read it. */
export async function folderOptions(
  client: Client,
  folder: string,
  survey: ExportSurvey,
): Promise<FolderOptions> {
  const { root, dir } = await requirePlaceOfFolder(folder, await listRoots(client));
  const layout = await findLayout(survey, async (paths) => {
    const present = new Set<string>();
    if (paths.length === 0) return present;
    const body = manifestOf(paths.map((path) => `./${path}`));
    await sideIngest(
      client,
      { query: { root, dir, dryRun: true }, body },
      ({ source, status, error }) => {
        if (error ? error.code === 'source_changed' : status !== 'skipped')
          present.add(source.slice(2));
      },
    );
    return present;
  });
  if (!layout) {
    const why =
      survey.sources.length === 0 && survey.fault
        ? survey.fault
        : `${folder}: ${notTheSite(survey)}`;
    throw new Error(printable(`${why} Nothing was taken.`));
  }
  const { stripPrefix, unlisted } = layout;
  return { root, dir: layout.dir ? posix.join(dir ?? '', layout.dir) : dir, stripPrefix, unlisted };
}
