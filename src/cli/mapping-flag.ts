import { readFileSync } from 'node:fs';
import { InvalidArgumentError, Option } from 'commander';
import { errorMessage } from '../platform/errors/problem.js';

export function mappingFlag(): Option {
  const help = 'how to read a format that is not built in: JSON, or a file that holds it';
  return new Option('--mapping <mapping>', help).argParser((value) => {
    if (/^\s*[{[]/.test(value)) return value;
    try {
      return readFileSync(value.replace(/^@/, ''), 'utf8').trim();
    } catch (error) {
      throw new InvalidArgumentError(`It is not JSON, and not a file: ${errorMessage(error)}.`);
    }
  });
}
