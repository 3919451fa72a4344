import type { Adopt } from '../../files/blobs/blobs.js';
import { forEachDetail } from '../../files/file-details.js';
import type { FileWrites } from '../../files/file-writes.js';
import type { FileRow } from '../../files/file.entity.js';
import type { FilesRepository } from '../../files/files.repository.js';
import { contentOfPicture, overruledSha256 } from '../../files/replaced-pictures.js';
import { isProblem, type Problem } from '../../platform/errors/problem.js';
import type { IngestOptions } from '../ingest-options.js';
import type { IngestRow } from '../ingest.entity.js';
import { KnownFiles } from './known-files.js';
import { saysIsMissing } from './missing-copies.js';
import { formerOutcome, outcomeOf, type Outcome } from './outcome.js';
import { planFile, type FilePlan, type Plan } from './plan.js';
import {
  noteOf,
  wantedBy,
  type Attempt,
  type Registered,
  type Seen,
  type SourceInfo,
  type Task,
  type Transferred,
} from './task.js';
import { planWarnings } from './plan-warnings.js';
import { NewFiles, twinWarnings } from './twins.js';
import { visibilityWarning } from './visibility.js';
import { WantedAliases, type AliasTools } from './wanted-aliases.js';

export interface RegistrationTools extends AliasTools {
  adopt: Adopt;
  /** Within `tx`. */
  files: FilesRepository;
  writes: FileWrites;
}

/** Turns transferred entries into files and aliases, within one transaction. */
export class Registration {
  /** Ids and keys that this transaction will write to, which its lookups cannot see. */
  private readonly touched = new Set<string>();
  private readonly newFiles = new NewFiles();
  private readonly aliases: WantedAliases;

  private constructor(
    private readonly known: KnownFiles,
    private readonly ingestId: string,
    private readonly options: IngestOptions,
  ) {
    this.aliases = new WantedAliases(options);
  }

  static async run(
    tools: RegistrationTools,
    items: Transferred[],
    { id, seq, options }: IngestRow,
  ): Promise<Outcome[]> {
    const attempts = items.flatMap(({ attempt, renditions }) => [attempt, ...renditions]);
    const wanted = attempts.flatMap((attempt) => {
      if (attempt.kind === 'seen') {
        const { task, sourceInfo } = attempt;
        const original = task.originalId === undefined ? [] : [{ id: task.originalId, key: '' }];
        return [wantedBy(task, sourceInfo.key), ...original];
      }
      if (attempt.kind === 'registered') return { id: attempt.fileId, key: '' };
      return attempt.kind === 'failed' && attempt.task ? { key: attempt.task.location.key } : [];
    });
    const registration = new Registration(await KnownFiles.load(tools.files, wanted), id, options);
    const outcomes = items.map((item) => registration.planEntry(item));
    for (const outcome of outcomes) registration.warnOfTwins(outcome);
    if (!options.dryRun) await writeFiles(tools, outcomes);
    await registration.aliases.write(tools, seq);
    for (const outcome of outcomes) {
      outcome.warnings.push(...planWarnings(outcome.plans, options));
      const isChanged = outcome.plans.some(({ before, isUpdate }) => isUpdate || !before);
      if (outcome.status === 'unchanged' && isChanged) outcome.status = 'updated';
    }
    return outcomes;
  }

  /** Last, since a private file may come after its public twin. */
  private warnOfTwins({ plans, warnings }: Outcome): void {
    for (const { file, before, twins, standsFor } of plans) {
      if (before || standsFor) continue;
      const privateBytes = twins?.privateBytes ?? this.newFiles.privateWith(file.sha256);
      for (const warning of twinWarnings({ ...twins, privateBytes }, file))
        if (!warnings.some(({ code }) => code === warning.code)) warnings.push(warning);
    }
  }

  private planEntry(item: Transferred): Outcome {
    const { attempt } = item;
    if (attempt.kind === 'skipped') return skipped(item);
    if (attempt.kind === 'registered') return this.planMissingCopies(item, attempt);
    if (attempt.kind === 'failed')
      return this.planSurvivors(outcomeOf(item, 'failed', attempt.problem));
    if (attempt.kind === 'dry-run-repeat') {
      return { ...outcomeOf(item, 'unchanged'), fileId: attempt.fileId };
    }
    const { task, sourceInfo } = attempt;
    const plan = this.planWithOriginal(task, sourceInfo);
    if (isProblem(plan)) return outcomeOf(item, 'failed', plan);
    if (plan.kind === 'skipped') return skipped(item);
    // A dry run writes nothing that another pass could find.
    if (plan.kind === 'stale')
      return outcomeOf(item, this.options.dryRun ? 'unchanged' : 'pending');

    const { file, before } = plan;
    const outcome = outcomeOf(item, before ? 'unchanged' : 'created');
    outcome.fileId = this.options.dryRun && !before ? (task.entry.id ?? null) : file.id;
    outcome.warnings.push(...sourceInfo.warnings);
    const warning = visibilityWarning(plan, task, this.options);
    if (warning) outcome.warnings.push(warning);
    outcome.plans.push(plan);
    for (const rendition of item.renditions) this.planRendition(outcome, rendition, file);
    // The file that was the main one, or stood in for it, gives up the addresses of the pages.
    const standIn = outcome.plans.find(
      (one) => one.before?.renditionOf === null && one.file.renditionOf === file.id,
    );
    const former = standIn?.file.id ?? file.renditionOf;
    this.aliases.add(
      outcome,
      task,
      sourceInfo,
      file,
      former ? { fileId: former, yields: true } : undefined,
    );
    return outcome;
  }

  private planMissingCopies(item: Transferred, registered: Registered): Outcome {
    const outcome = formerOutcome(item, registered);
    const { file } = this.known.find({ id: registered.fileId, key: '' });
    if (file && this.touched.has(file.id)) return outcomeOf(item, 'pending');
    // It may have been deleted since, and an upload may have taken its id.
    const parent = file?.sourceKey && !file.renditionOf ? file : null;
    outcome.warnings = outcome.warnings.filter((warning) =>
      parent
        ? !item.renditions.some(({ task }) => task && saysIsMissing(warning, task))
        : warning.code !== 'rendition_missing',
    );
    if (parent) for (const copy of item.renditions) this.planRendition(outcome, copy, parent);
    return outcome;
  }

  private planWithOriginal(task: Task, sourceInfo: SourceInfo): Plan | Problem {
    const { originalId: id } = task;
    if (id === undefined) return this.plan(task, sourceInfo);
    const { file: original } = this.known.find({ id, key: '' });
    // The original has changed since it was found, so the copy must be judged again.
    if (!original || original.renditionOf || this.touched.has(id)) return { kind: 'stale' };
    return this.plan(task, sourceInfo, original);
  }

  /** When a picture's main file is lost, its best copy stands in for it. The entry still fails. */
  private planSurvivors(outcome: Outcome): Outcome {
    const { entry, renditions, attempt } = outcome.item;
    const survivors = renditions.filter((attempt) => attempt.kind === 'seen');
    const fileOf = ({ sourceInfo: { key } }: Seen): FileRow | null => this.known.find({ key }).file;
    const best =
      survivors.find((one) => fileOf(one)?.renditionOf === null) ??
      survivors.toSorted((a, b) => b.sourceInfo.origin.size - a.sourceInfo.origin.size)[0];
    if (!best) return outcome;
    const details = forEachDetail((name) => entry[name]);
    const standIn = { ...best.task.entry, ...details, pages: entry.pages };
    const privateReason = attempt.task?.privateReason ?? best.task.privateReason;
    const task = { ...best.task, entry: standIn, isRendition: false, privateReason };
    const plan = this.plan(task, best.sourceInfo);
    if (isProblem(plan) || plan.kind !== 'file') return outcome;

    const detail = `${survivors.length} of its copies survive, and ${task.entry.source} stands in for it.`;
    outcome.warnings.push({ code: 'main_file_lost', detail });
    outcome.fileId = this.options.dryRun ? null : plan.file.id;
    outcome.plans.push(plan);
    this.aliases.add(outcome, task, best.sourceInfo, plan.file);
    for (const other of survivors)
      if (other !== best) this.planRendition(outcome, other, plan.file);
    return outcome;
  }

  private planRendition(outcome: Outcome, attempt: Attempt, parent: FileRow): void {
    if (!attempt.task) return;
    const { task } = attempt;
    // A rendition follows its picture, so one that must be private cannot belong to a public one.
    const reason = parent.visibility === 'public' ? task.privateReason : null;
    const apart: Task = { ...task, entry: { ...task.entry, origin: 'linked' }, isRendition: false };
    const planOf = ({ sourceInfo }: Seen): Plan | Problem =>
      reason ? this.plan(apart, sourceInfo) : this.plan(task, sourceInfo, parent);
    const plan = attempt.kind === 'seen' ? planOf(attempt) : attempt.problem;
    if (!isProblem(plan)) {
      if (plan.kind !== 'file' || attempt.kind !== 'seen') return;
      if (reason && plan.file.visibility === 'private') outcome.warnings.push(reason);
      outcome.plans.push(plan);
      const relative = { fileId: parent.id, yields: true };
      this.aliases.add(outcome, task, attempt.sourceInfo, plan.file, relative);
      return;
    }
    const copy = `The resized copy ${task.entry.source}`;
    if (this.known.find(wantedBy(task, task.location.key), parent.id).file) {
      const detail = `${copy} stays as it was. ${plan.detail}`;
      outcome.warnings.push({ code: 'rendition_kept', detail });
      return;
    }
    const detail = `${copy} could not be had, so its address serves the full picture. ${plan.detail}`;
    outcome.warnings.push({
      code: 'rendition_missing',
      detail,
      source: task.entry.source,
      cause: noteOf(plan),
    });
    this.aliases.add(outcome, task, null, parent);
  }

  private plan(task: Task, sourceInfo: SourceInfo, parent?: FileRow): Plan | Problem {
    const { id } = task.entry;
    const known = this.known.find(wantedBy(task, sourceInfo.key), parent?.id);
    const ownId = id ?? known.file?.id ?? known.tombstone?.id;
    const source = `${parent?.id ?? ''} ${sourceInfo.key}`;
    // Two spellings of one source: the second is transferred again, and then finds the first.
    const isTaken = this.touched.has(ownId ?? source) || (!id && this.touched.has(source));
    if (isTaken) return { kind: 'stale' };
    try {
      const plan = planFile({
        task,
        sourceInfo,
        known,
        options: this.options,
        ingestId: this.ingestId,
        parent,
      });
      if (plan.kind !== 'file') return plan;
      if (writes(plan)) this.touched.add(plan.file.id).add(source);
      if (!plan.before) {
        const sameSource = task.twins?.sameSource ?? this.newFiles.sameSourceAs(task, sourceInfo);
        plan.twins = { ...task.twins, sameSource };
        this.newFiles.add(plan.file, task);
      }
      return plan;
    } catch (error) {
      if (isProblem(error)) return error;
      throw error;
    }
  }
}

const writes = ({ before, changes, blob }: FilePlan): boolean =>
  !before || blob !== undefined || Object.keys(changes).length > 0;

function skipped(item: Transferred): Outcome {
  const detail = 'This file was deleted here. To bring it back, use replace=true.';
  return { ...outcomeOf(item, 'skipped'), warnings: [{ code: 'file_deleted', detail }] };
}

async function writeFiles(tools: RegistrationTools, outcomes: Outcome[]): Promise<void> {
  const plans = outcomes.flatMap((outcome) => outcome.plans);
  const keys = await tools.adopt(plans.flatMap(({ blob }) => blob ?? []));
  for (const plan of plans) {
    if (!plan.blob) continue;
    plan.file.blobKey = plan.changes.blobKey = keys.get(plan.blob.sha256) ?? null;
    // The same bytes under another key: a damaged copy was repaired.
    if (plan.before && plan.before.blobKey !== plan.file.blobKey) plan.isUpdate = true;
  }
  // Only now does a picture with new bytes have their key.
  for (const { standsFor, file, changes } of plans) {
    if (!standsFor) continue;
    Object.assign(file, Object.assign(changes, contentOfPicture(standsFor)));
    file.overruledSha256 = overruledSha256(file);
  }
  const created = plans.filter(({ before }) => !before).map(({ file }) => file);
  await tools.writes.insert(tools.tx, created);
  await tools.files.deleteTombstones(created.map(({ id }) => id));
  const changed = plans.flatMap(({ before, changes }) =>
    before && Object.keys(changes).length > 0 ? { file: before, changes } : [],
  );
  await tools.writes.updateMany(tools.tx, changed);
}
