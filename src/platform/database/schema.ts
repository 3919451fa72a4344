import { DefaultNamingStrategy } from 'typeorm';
import { Files1798070400000 } from '../../../migrations/1798070400000-files.js';
import { Ingests1798070401000 } from '../../../migrations/1798070401000-ingests.js';
import { Audits1798070402000 } from '../../../migrations/1798070402000-audits.js';
import { Console1798070403000 } from '../../../migrations/1798070403000-console.js';
import { AliasRow } from '../../files/aliases/alias.entity.js';
import { AuditRow, FindingRow } from '../../audit/audit.entity.js';
import { BlobRow, LooseKeyRow } from '../../files/blobs/blob.entity.js';
import { CutoverReportRow } from '../../console/cutover/cutover-report.entity.js';
import { FileRow, TombstoneRow } from '../../files/file.entity.js';
import { BatchRow, EntryRow, IngestRow } from '../../ingest/ingest.entity.js';
import { InstallationRow } from './installation.entity.js';
import { NodeRow } from '../cluster/node.entity.js';
import { SignInRow } from '../../console/sign-in/sign-in.entity.js';

class SnakeCaseColumns extends DefaultNamingStrategy {
  override columnName(property: string): string {
    return property.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }
}

/** What both engines share. An entity comes after those it refers to. */
export const schema = {
  entities: [
    InstallationRow,
    NodeRow,
    BlobRow,
    LooseKeyRow,
    FileRow,
    TombstoneRow,
    AliasRow,
    IngestRow,
    EntryRow,
    BatchRow,
    AuditRow,
    FindingRow,
    SignInRow,
    CutoverReportRow,
  ],
  migrations: [Files1798070400000, Ingests1798070401000, Audits1798070402000, Console1798070403000],
  namingStrategy: new SnakeCaseColumns(),
  synchronize: false,
};
