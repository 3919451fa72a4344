import { Injectable } from '@nestjs/common';
import type { Transaction } from '../../platform/database/database.js';
import { ContentsRepository } from '../contents.repository.js';
import { DraftsRepository } from './drafts.repository.js';

/** Keeps within the number of values that one statement can bind. */
const FILES_ASKED = 5000;

/** Carries the order that a user gave a collection over to its next version. */
@Injectable()
export class EditedOrder {
  constructor(
    private readonly rows: ContentsRepository,
    private readonly drafts: DraftsRepository,
  ) {}

  /**
   * Each of a draft's parts takes the place of an earlier part with one of its files, or else goes
   * to the end. Call it with ascending `numbers`, from 1.
   */
  async apply(tx: Transaction, earlier: number, draft: number, numbers: number[]): Promise<void> {
    const [rows, drafts] = [this.rows.in(tx), this.drafts.in(tx)];
    const uses = await rows.filesOfParts(draft, numbers);
    const firstSlots = uses.toSorted((a, b) => a.slot - b.slot).slice(0, FILES_ASKED);
    const fileIds = [...new Set(firstSlots.map(({ fileId }) => fileId))];
    const found = await drafts.positionsOfFiles(earlier, fileIds);
    const byFile = new Map(fileIds.map((fileId): [string, number[]] => [fileId, []]));
    for (const { fileId, position } of found) byFile.get(fileId)?.push(position);
    const choices = new Map(numbers.map((number): [number, number[][]] => [number, []]));
    for (const { part, fileId } of uses) choices.get(part)?.push(byFile.get(fileId) ?? []);

    const positions = found.map(({ position }) => position);
    const taken = new Set(await drafts.takenPositions(draft, positions, numbers[0] ?? 0));
    const end = await rows.lastOf(earlier, 'position');
    const placed = [...choices].map(([number, lists]) => {
      // A page's own picture says more than a file that many pages share.
      const [telling = []] = lists
        .filter(({ length }) => length)
        .sort((a, b) => a.length - b.length);
      const position = telling.find((one) => !taken.has(one)) ?? end + number;
      taken.add(position);
      return { number, position };
    });
    await rows.savePositions(draft, placed);
  }
}
