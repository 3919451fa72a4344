import { Injectable } from '@nestjs/common';
import { newVersion } from '../../collections/collection-rows.js';
import { Contents } from '../../collections/contents.js';
import { Drafts } from '../../collections/drafts/drafts.js';
import { DraftsRepository } from '../../collections/drafts/drafts.repository.js';
import { EditedOrder } from '../../collections/drafts/edited-order.js';
import type { Transaction } from '../../platform/database/database.js';
import { countWarning } from '../count-warning.js';
import { ALREADY_HERE, ExportedCollections } from '../exported/exported-collections.js';
import type { IngestRow } from '../ingest.entity.js';
import type { Collecting, DraftProgress } from './collecting.js';
import { describeDraft } from './describe-draft.js';
import { DraftFiles } from './draft-files.js';
import { DraftParts } from './draft-parts.js';
import { DraftStreams, type ReadPlaylist } from './draft-streams.js';
import { DroppedFiles } from './dropped-files.js';
import type { IngestCollectionRow } from './structure.entity.js';
import { StructureRepository } from './structure.repository.js';

const PARTS_REORDERED_AT_ONCE = 250;
const COLLECTIONS_WITHDRAWN_AT_ONCE = 20;
const ROWS_DELETED_AT_ONCE = 2000;
const KEPT = 'collection_kept';

/**
 * Makes an ingest's collections, one after another, in steps that each fit a short transaction.
 * Visitors see nothing of a collection's next version until the last step. The caller saves the ingest.
 */
@Injectable()
export class Collector {
  constructor(
    private readonly structure: StructureRepository,
    private readonly files: DraftFiles,
    private readonly parts: DraftParts,
    private readonly streams: DraftStreams,
    private readonly order: EditedOrder,
    private readonly drafts: Drafts,
    private readonly draftRows: DraftsRepository,
    private readonly contents: Contents,
    private readonly dropped: DroppedFiles,
    private readonly exported: ExportedCollections,
  ) {}

  /** Reads what the next step needs, since no transaction may wait for the store. */
  async prepare({ progress }: IngestRow): Promise<ReadPlaylist | undefined> {
    const draft = progress.collecting?.draft;
    return draft?.step === 'streams' ? this.streams.readNext(draft) : undefined;
  }

  async step(tx: Transaction, ingest: IngestRow, prepared?: ReadPlaylist): Promise<void> {
    const { seq, progress } = ingest;
    if (progress.collecting?.pass !== progress.retries) await this.beginPass(tx, ingest);
    const state = progress.collecting ?? {};
    const row = await this.structure.in(tx).collectionAfter(seq, state.after?.number ?? 0);
    if (row) {
      const draft = (state.draft ??= newDraft(state, row.declared.map));
      await this.contents.lockDraft(tx, draft.version);
      const { exported } = row.declared;
      if (!exported) {
        if (await this.write(tx, ingest, row, draft, prepared))
          await this.finish(tx, ingest, row, draft);
      } else if (await this.exported.step(tx, ingest, row, exported, draft)) {
        Object.assign(state, { after: { number: row.number, ordinal: 0 }, draft: undefined });
      }
      if (state.after?.number !== row.number) return;
    }
    state.isDone = !row || !(await this.structure.in(tx).collectionAfter(seq, row.number));
  }

  /** Part of an undo, once the files are gone. Gives whether there may be more to do. */
  async withdrawSome(tx: Transaction, ingest: IngestRow): Promise<boolean> {
    const structure = this.structure.in(tx);
    await this.discardDraft(tx, ingest);
    const rows = await structure.publishedAfter(ingest.seq, 0, COLLECTIONS_WITHDRAWN_AT_ONCE);
    for (const { number, collectionId } of rows) {
      await this.drafts.withdraw(tx, collectionId ?? '', ingest.id);
      await structure.setCollectionId(ingest.seq, number, null);
    }
    if (ingest.progress.collecting) ingest.progress.collecting.collectionId = undefined;
    return rows.length === COLLECTIONS_WITHDRAWN_AT_ONCE;
  }

  /** Part of deleting an ingest's record. Gives whether there may be more to do. */
  async forgetSome(tx: Transaction, ingest: IngestRow): Promise<boolean> {
    if (await this.structure.in(tx).deleteSome(ingest.seq, ROWS_DELETED_AT_ONCE)) return true;
    await this.discardDraft(tx, ingest);
    return false;
  }

  private async beginPass(tx: Transaction, ingest: IngestRow): Promise<void> {
    const { progress } = ingest;
    await this.discardDraft(tx, ingest);
    progress.collecting = { pass: progress.retries };
    progress.warnings = progress.warnings.filter(
      ({ kind }) => kind !== KEPT && kind !== ALREADY_HERE,
    );
  }

  /** Gives whether the draft is written. */
  private async write(
    tx: Transaction,
    ingest: IngestRow,
    { number }: IngestCollectionRow,
    draft: DraftProgress,
    prepared?: ReadPlaylist,
  ): Promise<boolean> {
    if (draft.step === 'files') {
      if (await this.files.addSome(tx, ingest, number, draft)) return false;
      draft.step = 'parts';
    }
    if (draft.step === 'parts') {
      if (await this.parts.addSome(tx, ingest.seq, number, draft)) return false;
      if (draft.playlistsAfter === undefined) return true;
      draft.step = 'streams';
    }
    if (draft.step === 'streams') return !(await this.streams.apply(tx, draft, prepared));
    const length = Math.min(draft.parts - draft.reordered, PARTS_REORDERED_AT_ONCE);
    const numbers = Array.from({ length }, () => (draft.reordered += 1));
    await this.order.apply(tx, draft.follows?.version ?? 0, draft.version, numbers);
    return draft.reordered === draft.parts;
  }

  /** Publishes a written draft, unless it turns out to need more work. */
  private async finish(
    tx: Transaction,
    ingest: IngestRow,
    row: IngestCollectionRow,
    draft: DraftProgress,
  ): Promise<void> {
    const { number } = row;
    const state = ingest.progress.collecting ?? {};
    const fileCount = await this.draftRows.in(tx).countFiles(draft.version);
    if (fileCount === 0) await this.contents.discard(tx, draft.version);
    else if (draft.parts === 0 && draft.map !== null) {
      // Its map names none of its files, so the entries' own order is all there is.
      await this.contents.discard(tx, draft.version);
      state.draft = newDraft(state, null);
      return;
    } else {
      const described = describeDraft(ingest, row, draft, fileCount);
      const earlier = await this.drafts.findEarlier(tx, described);
      const { version = null, revision = 0, edited = [] } = earlier?.collection ?? {};
      const isFollowed = draft.follows?.version === version && draft.follows.revision === revision;
      if (version !== null && edited.includes('order') && !isFollowed) {
        Object.assign(draft, { step: 'order', reordered: 0, follows: { version, revision } });
        return;
      }
      const { id, outcome } = await this.drafts.publish(tx, described, earlier, (before) =>
        this.dropped.record(tx, ingest, before, draft.version),
      );
      if (outcome === 'kept') countWarning(ingest.progress.warnings, KEPT, 0);
      await this.structure.in(tx).setCollectionId(ingest.seq, number, id);
      state.collectionId ??= id;
    }
    Object.assign(state, { after: { number, ordinal: draft.ordinal }, draft: undefined });
  }

  private async discardDraft(tx: Transaction, { progress }: IngestRow): Promise<void> {
    if (!progress.collecting?.draft) return;
    await this.contents.discard(tx, progress.collecting.draft.version);
    progress.collecting.draft = undefined;
  }
}

function newDraft({ after }: Collecting, map: number | null): DraftProgress {
  const start = { ordinal: after?.ordinal ?? 0, sortKey: '', reordered: 0, parts: 0 };
  return {
    version: newVersion(),
    step: 'files',
    map,
    ...start,
    knownFileIds: [],
    isFromRoot: false,
  };
}
