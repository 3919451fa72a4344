import { ApiError } from './client.js';
import { InputError } from './input.js';
import { fail } from './terminal.js';

/** Continues after one file or id fails, unless the rest would fail for the same reason. */
export async function eachArgument(
  values: string[],
  act: (value: string) => Promise<void>,
): Promise<void> {
  for (const value of values) {
    try {
      await act(value);
    } catch (error) {
      if (error instanceof InputError) fail(error.message);
      else if (error instanceof ApiError && !wouldFailForAll(error))
        fail(`${value}: ${error.message}`);
      else throw error;
    }
  }
}

function wouldFailForAll({ status, code }: ApiError): boolean {
  return status === 401 || status === 403 || status >= 500 || code === 'invalid_mapping';
}
