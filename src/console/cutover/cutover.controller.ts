import { Get, Param, Post, Res } from '@nestjs/common';
import type { Response } from 'express';
import { parseFields } from '../../platform/api/fields.js';
import { cutoverQuery } from '../../audit/cutover/cutover-schemas.js';
import { CutoverService } from '../../audit/cutover/cutover.service.js';
import { Problem } from '../../platform/errors/problem.js';
import { blankForm } from '../markup/fields.js';
import { ConsoleController } from '../requests/console-controller.js';
import { onlyFile, type Form } from '../requests/form.js';
import { invalidForm } from '../requests/invalid-form.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { CutoverReports } from './cutover-reports.js';
import { cutoverView, reportView } from './cutover.view.js';

const words = (text = ''): string[] | undefined => text.match(/\S+/g) ?? undefined;

@ConsoleController('cutover')
export class CutoverPagesController {
  constructor(
    private readonly cutover: CutoverService,
    private readonly reports: CutoverReports,
  ) {}

  @Get()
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
      const result = await this.cutover.check(chunks, options, clientLeft.signal);
      return redirect(`cutover/${await this.reports.keep(fileName, result)}`);
    } catch (error) {
      const refusal = invalidForm(error, form.values, ['log', 'host', 'include', 'exclude']);
      return { ...cutoverView(await this.reports.list(), refusal), status: refusal.status };
    }
  }

  @Get(':number')
  async show(@Param('number') asked: string): Promise<Reply> {
    const report = (await this.reports.list()).find(({ number }) => String(number) === asked);
    if (!report)
      throw new Problem('not_found', 'This check is no longer kept. Send the log again.');
    return reportView(report);
  }
}
