import { expect, test } from 'vitest';
import { percentDecode } from '../../../src/http/percent-decode.js';
import { plainSpelling, spellingsOf } from '../../../src/ingest/sources/spellings.js';

// Alias keys and source keys are stored, so neither column may change.
test.each([
  ['caf%C3%A9', 'café', 'café'],
  ['caf%E9', 'café', 'café'],
  ['100%.jpg', '100%.jpg', '100%.jpg'],
  ['%2525', '%25', '%25'],
  ['%80%92', '€’', '\x80\x92'],
  ['%81', '\ufffd', '\x81'],
  ['cafÃ©', 'café', 'cafÃ©'],
])('%s is decoded one way in an address and one way in a source', (text, address, source) => {
  expect(percentDecode(text)).toBe(address);
  expect(plainSpelling(`file:${text}`)).toBe(source);
  expect(spellingsOf(text)).toContain(source);
});
