// Feeds mutated access logs to the cutover check's readers. See "Fuzzing" in CONTRIBUTING.md.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import fc from 'fast-check';
import { logLines } from '../dist/src/audit/cutover/logs/log-lines.js';
import { LogReader } from '../dist/src/audit/cutover/logs/log-reader.js';
import { hasMediaExtension, isSitePart } from '../dist/src/audit/cutover/media-rules.js';
import { RequestCounter } from '../dist/src/audit/cutover/request-counter.js';
import { isSensitive } from '../dist/src/audit/cutover/sensitive-names.js';

const options = { seconds: { type: 'string', default: '20' }, seed: { type: 'string' } };
const { values } = parseArgs({ options });
/** The readers take a few milliseconds for the largest input, and quadratic code takes seconds. */
const SLOW_MS = 1000;

const folder = new URL('../test/fixtures/logs/', import.meta.url);
const samples = readdirSync(folder).map((name) => readFileSync(new URL(name, folder), 'latin1'));
samples.push('#Fields: cs-method cs-uri-stem cs-uri-query sc-status\r\nGET /a+b.jpg - 200\r\n');
const pieces = [...'"\\/[]{}%#?&.-1 \t\r\n\0\xff', '] "', ' - ', '\\x', '%25', '#Fields: ', ' "'];

const edit = fc.tuple(
  fc.nat(),
  fc.nat(20),
  fc.constantFrom(...pieces),
  fc.constantFrom(0, 1, 2, 7000),
);
const logs = fc
  .tuple(fc.constantFrom(...samples), fc.array(edit, { maxLength: 8 }))
  .map(([sample, edits]) =>
    edits.reduce((text, [place, removed, piece, times]) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + piece.repeat(times) + text.slice(at + removed);
    }, sample),
  );

async function read(bytes, size) {
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
  }
  const counts = [];
  const reader = new LogReader();
  const counter = new RequestCounter({ add: (count) => counts.push(count) }, '');
  for await (const lines of logLines(chunks())) {
    for (const reading of lines.map((line) => reader.read(line))) {
      if (typeof reading !== 'string') counter.add(reading);
      else if (reading !== 'blank') counts.push({ key: ` /${reading}` });
    }
  }
  return counts;
}

const property = fc.asyncProperty(logs, fc.integer({ min: 1, max: 5000 }), async (log, size) => {
  const bytes = Buffer.from(log, 'latin1');
  const start = performance.now();
  const whole = await read(bytes, Infinity);
  for (const { key } of whole) {
    assert.match(key, /^[!-~]* \/[!-~]*$/);
    for (const rule of [hasMediaExtension, isSitePart, isSensitive]) rule(key);
  }
  assert.ok(performance.now() - start < SLOW_MS, 'too slow');
  assert.deepEqual(await read(bytes, size), whole);
});

const result = await fc.check(property, {
  numRuns: Number.MAX_SAFE_INTEGER,
  interruptAfterTimeLimit: Number(values.seconds) * 1000,
  ...(values.seed && { seed: Number(values.seed) }),
});
if (result.failed)
  throw new Error(fc.defaultReportMessage(result), { cause: result.errorInstance });
console.log(`${result.numRuns} logs were read without a fault (seed ${result.seed}).`);
