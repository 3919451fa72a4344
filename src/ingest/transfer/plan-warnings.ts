import type { Note } from '../../platform/errors/note.js';
import { countOf, formatBytes } from '../../platform/text/amounts.js';
import type { IngestOptions } from '../ingest-options.js';
import type { FilePlan } from './plan.js';

const leavesItsRoot = ({ before, needsSpace }: FilePlan): boolean =>
  needsSpace && before?.blobKey === null;

/** The bytes that were served in place, and that these plans copy into the store. */
export const bytesCopiedIn = (plans: FilePlan[]): number =>
  plans.filter(leavesItsRoot).reduce((sum, { file }) => sum + Math.max(0, file.size), 0);

/** What one entry's plans do that nobody would guess from its status. */
export function planWarnings(plans: FilePlan[], { isModeOmitted }: IngestOptions): Note[] {
  const warnings: Note[] = [];
  const [own] = plans;
  if (own?.hasMoved && own.before) {
    const { root, path } = own.before;
    const detail = `It has the bytes of the file that has left "${path ?? ''}" in the root "${root ?? ''}", so it is that file.`;
    warnings.push({ code: 'file_moved', detail });
  }
  if (isModeOmitted && plans.some(leavesItsRoot)) {
    const detail = `It was served in place, and by default an ingest copies its ${formatBytes(bytesCopiedIn(plans))} into the store. To serve it from its root, use mode=in-place.`;
    warnings.push({ code: 'mode_changed', detail });
  }
  const outdated = plans.filter(({ standsFor }) => standsFor).length;
  if (outdated > 0) {
    const detail = `The picture was replaced, so the full picture is served in place of ${countOf(outdated, 'copy', 'copies')} that may show the former one.`;
    warnings.push({ code: 'rendition_outdated', detail });
  }
  return warnings;
}
