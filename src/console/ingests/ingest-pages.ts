import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { IngestCollections } from '../../ingest/collecting/ingest-collections.js';
import { IngestRecords, type Kept } from '../../ingest/ingest-records.js';
import { entryStatuses, lacksCopies } from '../../ingest/ingest-status.js';
import type { IngestView } from '../../ingest/ingest-views.js';
import { isFinished } from '../../platform/api/job-status.js';
import { Roots } from '../../platform/storage/roots.js';
import type { Progress } from '../../platform/text/progress-meter.js';
import type { FormState } from '../markup/fields.js';
import type { View } from '../markup/layout.js';
import { ProgressMeters } from '../progress-meters.js';
import { BYTES_PER_LIST, pageQuery, pagerOf, ROWS_PER_PAGE } from '../requests/paging.js';
import { copiedIn } from './copy-consent.js';
import { ingestPage } from './ingest.view.js';
import { outcomeOf } from './ingest-outcome.js';
import { followsLayout, isEdited, mappingField, optionValues } from './options-form.js';
import type { OptionsModel } from './options.view.js';
import { SiteFolders } from './site-folders.js';

export const entriesQuery = pageQuery.extend({ status: z.enum(entryStatuses).optional() });
export type EntriesQuery = z.infer<typeof entriesQuery>;

const RARER_OPTIONS = [
  'stripPrefix',
  'baseUrl',
  'aliasPrefix',
  'aliasTemplate',
  'privateRoles',
  'replace',
  'unlisted',
];

/** Gathers what the page of an ingest or a dry run shows. */
@Injectable()
export class IngestPages {
  private readonly meters = new ProgressMeters();

  constructor(
    private readonly records: IngestRecords,
    private readonly collections: IngestCollections,
    private readonly roots: Roots,
    private readonly sites: SiteFolders,
  ) {}

  async page(id: string, query: EntriesQuery, refused?: FormState): Promise<View> {
    const ingest = await this.records.get(id);
    const entries = await this.records.entries(id, {
      ...query,
      limit: ROWS_PER_PAGE,
      maxBytes: BYTES_PER_LIST,
    });
    const kept = await this.records.kept(id);
    const hasEnded = isFinished(ingest);
    const { pending, failed } = ingest.counts;
    const isRetriable =
      pending + failed > 0 ||
      ingest.status === 'cancelled' ||
      ingest.hostsToAllow.length > 0 ||
      lacksCopies(ingest.warnings);
    const hasRun = hasEnded && !ingest.dryRun && ingest.undoneFiles === null;
    return ingestPage({
      ingest,
      progress: hasEnded ? null : this.progressOf(ingest),
      canRetry: hasRun && isRetriable,
      canRunAgain: hasEnded && !ingest.dryRun && kept !== null,
      canUndo: hasEnded && !ingest.dryRun && ingest.status !== 'undone' && ingest.counts.total > 0,
      outcome: hasRun ? await outcomeOf(this.records, ingest) : null,
      options:
        hasEnded && ingest.dryRun && kept ? await this.optionsOf(ingest, kept, refused) : null,
      collections: await this.collections.list(id, { limit: ROWS_PER_PAGE }),
      filter: query.status,
      entries: entries.items,
      pages: pagerOf(`imports/${id}`, query, entries, 'entries'),
    });
  }

  private progressOf({ id, counts, bytes }: IngestView): Progress {
    const files = { total: counts.total, done: counts.total - counts.pending };
    return this.meters.update({ id, files, bytes });
  }

  private async optionsOf(
    ingest: IngestView,
    { options, draft }: Kept,
    refused?: FormState,
  ): Promise<OptionsModel> {
    const { error, counts, dialect, matches } = ingest;
    const layout = await this.sites.layoutOf(ingest, options.root, options.dir);
    const checked = optionValues(options, layout, error?.suggestedMapping);
    const form = refused ?? { values: draft ?? checked, errors: {} };
    const isChanged = isEdited(form.values, checked, dialect);
    const stillMatched = Object.entries(matches?.fields ?? {}).filter(
      ([name]) => form.values[mappingField(name)] === checked[mappingField(name)],
    );
    const isMapped = Object.entries(form.values).some(
      ([name, value]) => name.startsWith('mapping-') && value,
    );
    return {
      form,
      dialect,
      layout: layout && !isChanged && followsLayout(options, layout) ? layout : null,
      roots: this.roots.names.map((name) => ({ name, directory: this.roots.directoryOf(name) })),
      needsMapping: isMapped || error?.code === 'manifest_unrecognised',
      isEdited: isChanged && !refused,
      matches: matches && { ...matches, fields: Object.fromEntries(stillMatched) },
      showsMore: RARER_OPTIONS.some((name) => form.values[name]) || 'name' in form.errors,
      copiedIn: copiedIn(ingest),
      canStart: counts.total > 0,
    };
  }
}
