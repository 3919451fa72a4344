import { Readable } from 'node:stream';
import { Get, Param, Post, Query, Res } from '@nestjs/common';
import type { Response } from 'express';
import { parseFields } from '../../platform/api/fields.js';
import { cutoverQuery } from '../../audit/cutover/cutover-schemas.js';
import { CutoverService } from '../../audit/cutover/cutover.service.js';
import { MissingDownloads } from '../../audit/cutover/missing-downloads.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { Problem } from '../../platform/errors/problem.js';
import { blankForm } from '../markup/fields.js';
import { ConsoleController } from '../requests/console-controller.js';
import { onlyFile, type Form } from '../requests/form.js';
import { invalidForm } from '../requests/invalid-form.js';
import { pageQuery, type PageQuery } from '../requests/paging.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { CutoverReports, type StoredReport } from './cutover-reports.js';
import { cutoverView, reportView } from './cutover.view.js';

const words = (text = ''): string[] | undefined => text.match(/\S+/g) ?? undefined;

@ConsoleController('cutover')
export class CutoverPagesController {
  constructor(
    private readonly cutover: CutoverService,
    private readonly reports: CutoverReports,
    private readonly downloads: MissingDownloads,
  ) {}

  @Get()
  @NeedsScope('read')
  async list(): Promise<Reply> {
    return cutoverView(await this.reports.list(), blankForm);
  }

  @Post()
  async check(
    @PostedForm() form: Form,
    @Res({ passthrough: true }) response: Response,
  ): Promise<Reply> {
    const { host, include, exclude } = form.values;
    const clientLeft = new AbortController();
    response.once('close', () => clientLeft.abort());
    try {
      const options = parseFields(cutoverQuery, {
        host: host?.trim(),
        include: words(include),
        exclude: words(exclude),
      });
      const { chunks, fileName = 'log' } = await onlyFile(form);
      let number = 0;
      await this.cutover.check(chunks, options, clientLeft.signal, async (report, missing) => {
        number = await this.reports.keep(fileName, options, report, missing);
      });
      return redirect(`cutover/${number}`);
    } catch (error) {
      const refusal = invalidForm(error, form.values, ['log', 'host', 'include', 'exclude']);
      return { ...cutoverView(await this.reports.list(), refusal), status: refusal.status };
    }
  }

  @Get(':number')
  @NeedsScope('read')
  async show(
    @Param('number') asked: string,
    @Query({ schema: pageQuery }) query: PageQuery,
  ): Promise<Reply> {
    return reportView(await this.find(asked), query);
  }

  @Get(':number/missing.csv')
  @NeedsScope('read')
  csv(@Param('number') asked: string, @Res() response: Response): Promise<void> {
    return this.download(asked, 'csv', response);
  }

  @Get(':number/missing.xml')
  @NeedsScope('read')
  manifest(@Param('number') asked: string, @Res() response: Response): Promise<void> {
    return this.download(asked, 'manifest', response);
  }

  private async download(
    asked: string,
    format: 'csv' | 'manifest',
    response: Response,
  ): Promise<void> {
    const { listed, missing } = await this.find(asked);
    if (!listed) throw new Problem('not_found', 'This check kept no list. Send the log again.');
    const name = listed.length < missing ? `missing-first-${listed.length}` : 'missing';
    await this.downloads.send(response, format, Readable.from(listed), name);
  }

  private async find(asked: string): Promise<StoredReport> {
    const report = (await this.reports.list()).find(({ number }) => String(number) === asked);
    if (!report)
      throw new Problem('not_found', 'This check is no longer kept. Send the log again.');
    return report;
  }
}
