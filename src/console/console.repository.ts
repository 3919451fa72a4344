import { Injectable } from '@nestjs/common';
import { LessThanOrEqual, MoreThan } from 'typeorm';
import { Repository } from '../platform/database/repository.js';
import { CutoverReportRow } from './cutover/cutover-report.entity.js';
import { SignInRow } from './sign-in/sign-in.entity.js';

/** Sign-ins and kept cutover reports. */
@Injectable()
export class ConsoleRepository extends Repository {
  signIn(digest: string): Promise<SignInRow | null> {
    return this.table(SignInRow).findOneBy({ digest, expiresAt: MoreThan(Date.now()) });
  }

  /** Also deletes those that have expired. */
  async addSignIn(signIn: SignInRow): Promise<void> {
    await this.table(SignInRow).delete({ expiresAt: LessThanOrEqual(Date.now()) });
    await this.table(SignInRow).insert(signIn);
  }

  async setUploadAs(digest: string, uploadAs: SignInRow['uploadAs']): Promise<void> {
    await this.table(SignInRow).update({ digest }, { uploadAs });
  }

  /** Gives whether it was there. */
  async deleteSignIn(digest: string): Promise<boolean> {
    return Boolean((await this.table(SignInRow).delete({ digest })).affected);
  }

  /** Newest first. */
  reports(): Promise<CutoverReportRow[]> {
    return this.table(CutoverReportRow).find({ order: { seq: 'DESC' } });
  }

  /** Keeps only the latest `kept`, and gives the new one's number. */
  async addReport(report: Omit<CutoverReportRow, 'seq'>, kept: number): Promise<number> {
    const seq = await this.newSeqOf(CutoverReportRow);
    await this.table(CutoverReportRow).insert({ ...report, seq });
    const [old] = await this.table(CutoverReportRow).find({
      select: { seq: true },
      order: { seq: 'DESC' },
      skip: kept,
      take: 1,
    });
    if (old) await this.table(CutoverReportRow).delete({ seq: LessThanOrEqual(old.seq) });
    return seq;
  }
}
