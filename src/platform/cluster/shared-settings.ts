import { createHash } from 'node:crypto';
import { variableOf, type SettingName } from '../config/declarations.js';
import type { Settings } from '../config/settings.js';

/** Digests by setting. A node leaves out the settings that its role never reads. */
export type SettingDigests = Record<string, string>;

/** What makes the answer to a request depend on which node gets it. */
const SERVING = [
  'linkToken',
  'maxAge',
  'aliasRedirect',
  'imageWidths',
  'imageQualities',
  'imagePresets',
] satisfies SettingName[];

/** `token` is the one in force, which may have come from the data directory. */
export function settingDigestsOf(settings: Settings, token: string): SettingDigests {
  const values: Partial<Record<SettingName, unknown>> = { token };
  if (settings.role !== 'worker') {
    for (const name of SERVING) values[name] = settings[name];
  }
  if (settings.role !== 'serve') {
    // Any worker may get any batch. Each can mount a root where it likes, so only names count.
    values.roots = [...settings.roots.keys()].sort();
    values.fetchHosts = [...new Set(settings.fetchHosts)].sort();
    values.fetchInsecureHosts = [...new Set(settings.fetchInsecureHosts)].sort();
    values.historyDays = settings.historyDays;
  }
  const entries = Object.entries(values) as [SettingName, unknown][];
  return Object.fromEntries(entries.map(([name, value]) => [variableOf(name), digest(value)]));
}

/** The settings that both nodes read and that differ. */
export function differences(ours: SettingDigests, theirs: SettingDigests): string[] {
  return Object.keys(ours).filter((name) => name in theirs && theirs[name] !== ours[name]);
}

function digest(value: unknown): string {
  const text = JSON.stringify(value, (_, member: unknown) =>
    member?.constructor === Object
      ? Object.entries(member).sort(([a], [b]) => (a < b ? -1 : 1))
      : member,
  );
  return createHash('sha256').update(text).digest('hex');
}
