import { Readable } from 'node:stream';
import { Get, Param, Post, Query, Res } from '@nestjs/common';
import type { Response } from 'express';
import { usableName } from '../../files/file-rows.js';
import { FilesRepository } from '../../files/files.repository.js';
import { invalidRequest, parseFields } from '../../platform/api/fields.js';
import {
  checkOptions,
  ingestOptionsSchema,
  type GivenOptions,
} from '../../ingest/ingest-options.js';
import { sendCsv } from '../../platform/api/downloads.js';
import { everyItem } from '../../platform/api/paging.js';
import { IngestRecords } from '../../ingest/ingest-records.js';
import type { IngestView } from '../../ingest/ingest-views.js';
import { entryColumns } from '../../ingest/ingests.controller.js';
import { IngestsService } from '../../ingest/ingests.service.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { Roots } from '../../platform/storage/roots.js';
import { blankForm, type FormState } from '../markup/fields.js';
import type { View } from '../markup/layout.js';
import { ConsoleController } from '../requests/console-controller.js';
import { onlyFile, type Form, type Values } from '../requests/form.js';
import { pageQuery, pagerOf, ROWS_PER_PAGE, type PageQuery } from '../requests/paging.js';
import { invalidForm } from '../requests/invalid-form.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { isConsolePage } from '../requests/way-back.js';
import { CONSENT_FIELD, consentMissing, copiedIn, isForetold } from './copy-consent.js';
import { entriesQuery, IngestPages, type EntriesQuery } from './ingest-pages.js';
import { askToDeleteIngest, askToUndoIngest, ingestListPage } from './ingests.view.js';
import { draftOf, givenOptions, optionFields } from './options-form.js';
import { SiteFolders } from './site-folders.js';

/** These are ticked to begin with. They change nothing for other formats. */
const WHOLE_SITE = { linked: true, publishFeed: true };

interface Start {
  chunks?: AsyncIterable<Buffer>;
  options: GivenOptions;
}

@ConsoleController('imports')
export class IngestPagesController {
  constructor(
    private readonly ingests: IngestsService,
    private readonly records: IngestRecords,
    private readonly roots: Roots,
    private readonly pages: IngestPages,
    private readonly sites: SiteFolders,
    private readonly files: FilesRepository,
  ) {}

  @Get()
  @NeedsScope('read')
  list(@Query({ schema: pageQuery }) query: PageQuery): Promise<Reply> {
    return this.listPage(query, blankForm);
  }

  /** Every ingest begins as a dry run, which keeps the manifest for the steps that follow. */
  @Post()
  check(@PostedForm() form: Form): Promise<Reply> {
    return this.dryRun(form.values, ['manifest'], async () => {
      const { chunks, fileName } = await onlyFile(form);
      return { chunks, options: { ...WHOLE_SITE, name: fileName && usableName(fileName) } };
    });
  }

  @Post('url')
  checkUrl(@PostedForm() { values }: Form): Promise<Reply> {
    return this.dryRun(values, ['url'], () => {
      const given = parseFields(ingestOptionsSchema, { url: values.url?.trim() ?? '' });
      return { options: { ...WHOLE_SITE, ...given } };
    });
  }

  @Post('folder')
  checkFolder(@PostedForm() { values }: Form): Promise<Reply> {
    return this.dryRun(values, ['dir', 'root'], () => {
      const { root, dir } = givenOptions({ root: values.root, dir: values.dir });
      requireFolder(dir);
      const name = dir === '.' ? root : dir.slice(-200);
      return { options: { ...(root && { root }), dir, unlisted: '.', name } };
    });
  }

  @Get(':id')
  @NeedsScope('read')
  show(
    @Param('id') id: string,
    @Query({ schema: entriesQuery }) query: EntriesQuery,
  ): Promise<Reply> {
    return this.pages.page(id, query);
  }

  @Post(':id')
  async proceed(@Param('id') id: string, @PostedForm() { values }: Form): Promise<Reply> {
    try {
      const ingest = await this.records.get(id);
      if (!ingest.dryRun) return redirect(`imports/${id}`, 'already-started');
      const given = givenOptions(values);
      if (ingest.dialect === 'folder') {
        requireFolder(given.dir);
        // A name that came from the folder follows it.
        if (given.name === ingest.options.dir) given.name = given.dir.slice(-200);
      }
      const options = await this.sites.complete(ingest, given, values.uploads === 'true');
      const isStart = values.do === 'start';
      const dryRun = !isStart || (await this.mustCheckAgain(ingest, options, values));
      await this.ingests.startFrom(id, { ...options, dryRun });
      return redirect(`imports/${id}`, isStart && dryRun ? 'checked-again' : undefined);
    } catch (error) {
      const refusal = invalidForm(error, values, optionFields);
      const page = await this.pages.page(id, {}, refusal);
      return { ...page, status: refusal.status, notices: ['not-started'] };
    }
  }

  /** Keeps edited options, and goes on to another view of the dry run. */
  @Post(':id/draft')
  async keepDraft(@Param('id') id: string, @PostedForm() { values }: Form): Promise<Reply> {
    await this.ingests.saveDraft(id, draftOf(values));
    const { next = '' } = values;
    return redirect(isConsolePage(next.replace(/#\w+$/, '')) ? next : `imports/${id}`);
  }

  @Post(':id/again')
  async runAgain(@Param('id') id: string): Promise<Reply> {
    return redirect(`imports/${(await this.ingests.checkAgain(id)).id}`);
  }

  @Get(':id/entries.csv')
  @NeedsScope('read')
  async download(
    @Param('id') id: string,
    @Query({ schema: entriesQuery }) { status }: EntriesQuery,
    @Res() response: Response,
  ): Promise<void> {
    const ingest = await this.records.get(id);
    const entries = everyItem((paging) => this.records.entries(id, { ...paging, status }));
    await sendCsv(response, `entries-${ingest.id}.csv`, entryColumns, entries);
  }

  @Post(':id/retry')
  async retry(@Param('id') id: string): Promise<Reply> {
    await this.ingests.retry(id);
    return redirect(`imports/${id}`);
  }

  @Post(':id/cancel')
  async cancel(@Param('id') id: string): Promise<Reply> {
    await this.ingests.cancel(id);
    return redirect(`imports/${id}`);
  }

  @Get(':id/undo')
  async confirmUndoing(@Param('id') id: string): Promise<Reply> {
    return askToUndoIngest(await this.records.get(id));
  }

  @Post(':id/undo')
  async undo(@Param('id') id: string): Promise<Reply> {
    await this.ingests.undo(id);
    return redirect(`imports/${id}`);
  }

  @Get(':id/delete')
  async confirmDeleting(@Param('id') id: string): Promise<Reply> {
    return askToDeleteIngest(await this.records.get(id));
  }

  @Post(':id/delete')
  async remove(@Param('id') id: string): Promise<Reply> {
    const { dryRun } = await this.records.get(id);
    await this.ingests.remove(id);
    return redirect('imports', dryRun ? 'dry-run-discarded' : 'import-deleted');
  }

  /** Throws if the ingest is known to copy in-place files, and the user has not agreed. */
  private async mustCheckAgain(
    checked: IngestView,
    given: GivenOptions,
    values: Values,
  ): Promise<boolean> {
    const options = checkOptions(given, this.roots);
    if (options.mode === 'in-place' || options.root === null) return false;
    if (!isForetold(checked, options)) return this.files.hasInPlace(options.root);
    if (copiedIn(checked) && values[CONSENT_FIELD] !== 'true') throw consentMissing();
    return false;
  }

  private async dryRun(
    values: Values,
    fields: [string, ...string[]],
    read: () => Start | Promise<Start>,
  ): Promise<Reply> {
    try {
      const { chunks = Readable.from([]), options } = await read();
      const given = { root: this.roots.names[0], ...options, dryRun: true };
      const { id } = await this.ingests.start(chunks, given, { keepManifest: true });
      return redirect(`imports/${id}`);
    } catch (error) {
      const refusal = invalidForm(error, values, fields);
      return { ...(await this.listPage({}, refusal)), status: refusal.status };
    }
  }

  private async listPage(query: PageQuery, form: FormState): Promise<View> {
    const page = await this.records.list({ ...query, limit: ROWS_PER_PAGE });
    return ingestListPage(
      page.items,
      pagerOf('imports', query, page, 'history'),
      form,
      this.roots.names,
    );
  }
}

/** An empty field must not publish a whole root. */
function requireFolder(dir: string | undefined): asserts dir is string {
  if (dir !== undefined) return;
  throw invalidRequest([{ path: ['dir'], message: 'name a folder, or “.” for the whole root' }]);
}
