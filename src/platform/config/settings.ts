import { accessSync, constants, statSync } from 'node:fs';
import { join } from 'node:path';
import { errorMessage } from '../errors/problem.js';
import {
  declarations,
  flagOf,
  settingNames,
  variableOf,
  type SettingName,
} from './declarations.js';

type Values = { readonly [Name in SettingName]: ReturnType<(typeof declarations)[Name]['parse']> };

/** The checked settings. It is a class so that it can be injected. */
export class Settings extends (Object as unknown as new () => Values) {}

/** A reason not to start, worded for the operator. */
export class StartupError extends Error {}

export type SettingFlags = Partial<Record<SettingName, string>>;

/** A flag overrules its variable. Fails with one line for each setting that is wrong. */
export function readSettings(
  flags: SettingFlags = {},
  env: NodeJS.ProcessEnv = process.env,
): Settings {
  const values: Record<string, unknown> = {};
  const faults: Fault[] = [];
  for (const name of settingNames) {
    const { parse, fallback } = declarations[name];
    try {
      values[name] = parse((flags[name] ?? env[variableOf(name)] ?? '').trim() || fallback);
    } catch (error) {
      faults.push([name, errorMessage(error)]);
    }
  }
  const settings = values as Values;
  if (faults.length === 0) faults.push(...faultsTogether(settings));
  if (faults.length > 0) {
    const lines = faults.map(([name, why]) => `${variableOf(name)} (${flagOf(name)}): ${why}`);
    throw new StartupError(lines.join('\n'));
  }
  if (settings.roots.size === 0) settings.roots.set('inbox', inboxOf(settings));
  return settings;
}

export const inboxOf = (settings: Pick<Settings, 'dataDir'>): string =>
  join(settings.dataDir, 'inbox');

type Fault = [name: SettingName, why: string];

function* faultsTogether(settings: Settings): Generator<Fault> {
  if (settings.role !== 'all' && !settings.databaseUrl) {
    yield ['role', `"${settings.role}" needs PostgreSQL; set STOWAGE_DATABASE_URL`];
  }
  if (settings.s3Endpoint && !settings.s3Bucket) {
    yield ['s3Endpoint', 'set STOWAGE_S3_BUCKET as well'];
  }
  if (settings.linkToken && settings.linkToken === settings.token) {
    yield ['linkToken', 'must differ from STOWAGE_TOKEN'];
  }
  if (settings.notFoundFile && !isReadableFile(settings.notFoundFile)) {
    yield ['notFoundFile', `${settings.notFoundFile} is not a file that can be read`];
  }
}

function isReadableFile(path: string): boolean {
  try {
    accessSync(path, constants.R_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
