import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { text } from '../platform/api/fields.js';
import { asProblem } from '../platform/api/problem.filter.js';
import { Log } from '../platform/logging/log.js';
import { MAX_IDS, patchSchema } from './file-schemas.js';
import type { FileRow } from './file.entity.js';
import { FilesRepository } from './files.repository.js';
import { FilesService } from './files.service.js';
import { TwinWarnings } from './twin-warnings.js';

const batchPatch = patchSchema
  .omit({ aliases: true, addAliases: true, removeAliases: true })
  .refine((patch) => Object.keys(patch).length > 0, 'expected something to change');
type BatchPatch = z.infer<typeof batchPatch>;

export const batchRequest = z
  .strictObject({
    ids: z.array(text(200)).min(1).max(MAX_IDS),
    patch: batchPatch.optional(),
    delete: z.literal(true).optional(),
  })
  .refine((batch) => !batch.patch !== !batch.delete, 'give either patch or delete');
export type BatchRequest = z.infer<typeof batchRequest>;

const note = z.object({ code: z.string(), detail: z.string() });
const statuses = z.enum(['updated', 'unchanged', 'deleted', 'failed']);

const outcomeSchema = z.object({
  id: z.string(),
  status: statuses,
  error: note.nullable(),
  warnings: z.array(note),
});
export type BatchOutcome = z.infer<typeof outcomeSchema>;

export const batchSchema = z.object({
  items: z.array(outcomeSchema).describe('one for each id, in the order given'),
  counts: z.record(statuses, z.int()),
});
export type BatchResult = z.infer<typeof batchSchema>;

type Status = BatchOutcome['status'];
type Content = Pick<FileRow, 'size' | 'sha256' | 'visibility'>;

/** Changes or deletes many files. Each is a change of its own, so one that fails stops no other. */
@Injectable()
export class FileBatches {
  constructor(
    private readonly files: FilesService,
    private readonly rows: FilesRepository,
    private readonly twins: TwinWarnings,
    private readonly log: Log,
  ) {}

  async apply({ ids, patch }: BatchRequest): Promise<BatchResult> {
    const outcomes = new Map(
      ids.map((id): [string, BatchOutcome] => [
        id,
        { id, status: 'failed', error: null, warnings: [] },
      ]),
    );
    const items = [...outcomes.values()];
    const places = await this.rows.placesOf('id', ids);
    const copyIds = new Set(places.flatMap(({ id, renditionOf }) => (renditionOf ? id : [])));
    const copies = items.filter(({ id }) => copyIds.has(id));
    const others = items.filter(({ id }) => !copyIds.has(id));
    // A rendition takes its file's visibility, and is deleted with it.
    if (patch) await this.update([...others, ...copies], patch);
    else await this.remove([...copies, ...others]);

    const counts = { updated: 0, unchanged: 0, deleted: 0, failed: 0 };
    for (const { status } of items) counts[status] += 1;
    return { items, counts };
  }

  private async update(outcomes: BatchOutcome[], patch: BatchPatch): Promise<void> {
    const fields = Object.keys(patch) as (keyof BatchPatch)[];
    const withNewVisibility = new Set<string | null>();
    const written = new Map<BatchOutcome, Content>();
    await this.each(outcomes, async (outcome) => {
      let before: FileRow | undefined;
      const file = await this.files.update(outcome.id, patch, (found) => {
        before = found;
        return Promise.resolve();
      });
      const { size, sha256, visibility } = file;
      written.set(outcome, { size, sha256, visibility });
      if (visibility !== before?.visibility) withNewVisibility.add(file.id);
      const isChanged = fields.some((field) => file[field] !== before?.[field]);
      return isChanged || withNewVisibility.has(file.renditionOf) ? 'updated' : 'unchanged';
    });
    if (!patch.visibility) return;
    // Only now, since a file with the same bytes may be in the batch too.
    for (const [outcome, content] of written) outcome.warnings = await this.twins.about(content);
  }

  private remove(outcomes: BatchOutcome[]): Promise<void> {
    return this.each(outcomes, async ({ id }) => {
      await this.files.remove(id);
      return 'deleted';
    });
  }

  private async each(
    outcomes: BatchOutcome[],
    change: (outcome: BatchOutcome) => Promise<Status>,
  ): Promise<void> {
    for (const outcome of outcomes) {
      try {
        outcome.status = await change(outcome);
      } catch (error) {
        const { status, code, detail } = asProblem(error);
        if (status >= 500) this.log.error('a file of a batch failed', { id: outcome.id, error });
        outcome.error = { code, detail };
      }
      await new Promise(setImmediate);
    }
  }
}
