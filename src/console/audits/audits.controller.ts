import { Get, Param, Post, Query, Res } from '@nestjs/common';
import type { Response } from 'express';
import type { z } from 'zod';
import { sendCsv } from '../../platform/api/downloads.js';
import { everyItem } from '../../platform/api/paging.js';
import { findingsQuery } from '../../audit/audit-schemas.js';
import { findingColumns } from '../../audit/audits.controller.js';
import { AuditsService } from '../../audit/audits.service.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { ProgressMeters } from '../progress-meters.js';
import { ConsoleController } from '../requests/console-controller.js';
import type { Form } from '../requests/form.js';
import { pageQuery, pagerOf, ROWS_PER_PAGE, type PageQuery } from '../requests/paging.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { auditsView, auditView } from './audits.view.js';

const auditQuery = pageQuery.extend({ kind: findingsQuery.shape.kind });
type AuditQuery = z.infer<typeof auditQuery>;

@ConsoleController('audits')
export class AuditPagesController {
  private readonly meters = new ProgressMeters();

  constructor(private readonly audits: AuditsService) {}

  @Get()
  @NeedsScope('read')
  async list(@Query({ schema: pageQuery }) query: PageQuery): Promise<Reply> {
    const page = await this.audits.list({ ...query, limit: ROWS_PER_PAGE });
    return auditsView(page.items, pagerOf('audits', query, page, 'history'));
  }

  @Post()
  async start(@PostedForm() { values }: Form): Promise<Reply> {
    const { id } = await this.audits.start({ unregistered: values.unregistered === 'true' });
    return redirect(`audits/${id}`);
  }

  @Get(':id')
  @NeedsScope('read')
  async show(
    @Param('id') id: string,
    @Query({ schema: auditQuery }) query: AuditQuery,
  ): Promise<Reply> {
    const audit = await this.audits.get(id);
    const findings = await this.audits.findings(id, { ...query, limit: ROWS_PER_PAGE });
    return auditView({
      audit,
      progress: audit.finishedAt === null ? this.meters.update(audit) : null,
      filter: query.kind,
      findings: findings.items,
      pages: pagerOf(`audits/${id}`, query, findings, 'findings'),
    });
  }

  @Get(':id/findings.csv')
  @NeedsScope('read')
  async download(
    @Param('id') id: string,
    @Query({ schema: auditQuery }) { kind }: AuditQuery,
    @Res() response: Response,
  ): Promise<void> {
    const audit = await this.audits.get(id);
    const findings = everyItem((paging) => this.audits.findings(id, { ...paging, kind }));
    await sendCsv(response, `audit-${audit.id}.csv`, findingColumns, findings);
  }

  @Post(':id/cancel')
  async cancel(@Param('id') id: string): Promise<Reply> {
    await this.audits.cancel(id);
    return redirect(`audits/${id}`);
  }
}
