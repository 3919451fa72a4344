import { Delete, Get, HttpCode, Param, Post, Query, Res } from '@nestjs/common';
import type { Response } from 'express';
import type { z } from 'zod';
import { ApiController } from '../platform/auth/api-controller.js';
import { sendCsv, type CsvColumns } from '../platform/api/downloads.js';
import { listFormatQuery, sendList, type ListFormat } from '../platform/api/lists.js';
import { Documented } from '../platform/api/openapi.js';
import { everyItem, pageSchema } from '../platform/api/paging.js';
import { NeedsScope } from '../platform/auth/needs-scope.js';
import { PublicUrl } from '../platform/config/public-url.js';
import { auditsCsv } from './audit-columns.js';
import {
  auditSchema,
  findingSchema,
  findingsQuery,
  startQuery,
  type AuditView,
  type FindingView,
} from './audit-schemas.js';
import { AuditsService } from './audits.service.js';

export const findingColumns: CsvColumns<FindingView> = {
  kind: (finding) => finding.kind,
  fileId: (finding) => finding.fileId,
  source: (finding) => finding.source,
  expected: (finding) => finding.expected,
  actual: (finding) => finding.actual,
  detail: (finding) => finding.detail,
  name: (finding) => finding.name,
  root: (finding) => finding.root,
  path: (finding) => finding.path,
};

@ApiController('audits', 'Proof')
export class AuditsController {
  constructor(
    private readonly audits: AuditsService,
    private readonly publicUrl: PublicUrl,
  ) {}

  @Post()
  @Documented("Re-read every file's bytes; with wait, the status is 200", 202, auditSchema)
  async start(
    @Query({ schema: startQuery }) { wait, unregistered }: z.infer<typeof startQuery>,
    @Res() response: Response,
  ): Promise<void> {
    const audit = await this.audits.start({ unregistered });
    response.setHeader('Location', `${this.publicUrl.prefix}/api/audits/${audit.id}`);
    if (wait) response.status(200).json(await this.audits.ended(audit.id, () => !response.closed));
    else response.status(202).json(audit);
  }

  @Get()
  @NeedsScope('read')
  @Documented('List audits, newest first', 200, pageSchema(auditSchema))
  list(
    @Query({ schema: listFormatQuery }) query: ListFormat,
    @Res() response: Response,
  ): Promise<void> {
    return sendList(response, query, auditsCsv, (paging) => this.audits.list(paging));
  }

  @Get(':id')
  @NeedsScope('read')
  @Documented("Give an audit's progress or result", 200, auditSchema)
  show(@Param('id') id: string): Promise<AuditView> {
    return this.audits.get(id);
  }

  @Get(':id/findings')
  @NeedsScope('read')
  @Documented('List or export what an audit found wrong', 200, pageSchema(findingSchema))
  async findings(
    @Param('id') id: string,
    @Query({ schema: findingsQuery }) query: z.infer<typeof findingsQuery>,
    @Res() response: Response,
  ): Promise<void> {
    if (query.format === 'json') {
      response.json(await this.audits.findings(id, query));
      return;
    }
    const audit = await this.audits.get(id);
    const all = everyItem((paging) => this.audits.findings(id, { ...paging, kind: query.kind }));
    await sendCsv(response, `audit-${audit.id}.csv`, findingColumns, all);
  }

  @Post(':id/cancel')
  @HttpCode(200)
  @Documented('Stop an audit, keeping what it has found', 200, auditSchema)
  cancel(@Param('id') id: string): Promise<AuditView> {
    return this.audits.cancel(id);
  }

  @Delete(':id')
  @HttpCode(204)
  @Documented('Delete the record of an audit, stopping it if it runs', 204)
  remove(@Param('id') id: string): Promise<void> {
    return this.audits.remove(id);
  }
}
