import { Option, type Command } from 'commander';
import {
  declarations,
  flagOf,
  variableOf,
  type SettingName,
} from '../platform/config/declarations.js';

/** Gives a command one flag for each setting. Its options can then be passed to `readSettings`. */
export function addSettingFlags(command: Command, names: readonly SettingName[]): Command {
  for (const name of names) {
    const { meaning, fallback } = declarations[name];
    const help = `${meaning} (${variableOf(name)}${fallback ? `, default ${fallback}` : ''})`;
    const isSwitch = fallback === 'false';
    const option = new Option(`${flagOf(name)} ${isSwitch ? '[value]' : '<value>'}`, help);
    command.addOption(isSwitch ? option.preset('true') : option);
  }
  return command;
}
