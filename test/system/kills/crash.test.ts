import { createHash, randomInt } from 'node:crypto';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { canLoopMount, serviceOnOwnDisk } from '../../support/own-disk.js';
import { scratchDirectory, writeFiles } from '../../support/scratch.js';
import { eventually as within, Service, sha256 } from '../../support/service.js';
import { audit, manifestOf, NO_FINDINGS } from '../../support/audits.js';

// `npm run test:crash` kills 50 times. A seed fixes what each client does and when each kill is
// due; where that finds the service is up to the machine.
const KILLS = Number(process.env.STOWAGE_TEST_KILLS ?? 4);
const SEED = process.env.STOWAGE_TEST_SEED ?? String(randomInt(1e9));
/** Each installation is then checked and removed, so a long run needs no more disk than a short one. */
const KILLS_PER_INSTALLATION = 50;
const CUTS_POWER = canLoopMount();

const eventually = (check) => within(check, 300_000);

/** Gives a function that draws whole numbers below a bound. */
function dice(name) {
  let draws = 0;
  return (bound) =>
    createHash('md5').update(`${SEED} ${name} ${draws++}`).digest().readUInt32LE() % bound;
}

/** A third are from a few shared ones, so that blobs are adopted while others are being swept. */
function contentFrom(roll, most = 1_500_000) {
  if (roll(3) === 0) return Buffer.alloc(5000, `shared ${roll(4)}`);
  return Buffer.alloc(roll(8) === 0 ? roll(most) : roll(20_000), `${roll(1e9)} `);
}

async function* inPieces(content) {
  for (let at = 0; at < content.length; at += 200_000) {
    yield content.subarray(at, at + 200_000);
    await sleep(1);
  }
}

/** What the service owes its clients. */
class Ledger {
  /** The checksums that each id may have, `null` for no file. Two while a change is unanswered. */
  states = new Map();
  unchecked = new Set();
  /** Manifests that were sent, with the ingest's id if they were accepted. */
  ingests = [];
  answered = { upload: 0, replace: 0, delete: 0, ingest: 0, sweep: 0 };

  async change(id, state, request) {
    this.states.set(id, [...(this.states.get(id) ?? [null]), state]);
    this.unchecked.add(id);
    await request();
    this.states.set(id, [state]);
  }

  /** What an unanswered change turned out to have done must hold from then on. */
  async check(service, ids) {
    for (const id of ids) {
      const response = await service.fetch(`/media/${id}`);
      const bytes = Buffer.from(await response.arrayBuffer());
      expect([200, 404], id).toContain(response.status);
      const state = response.status === 200 ? sha256(bytes) : null;
      expect(this.states.get(id), id).toContain(state);
      this.states.set(id, [state]);
    }
    this.unchecked.clear();
  }
}

async function actOnFile(service, ledger, client, roll) {
  const id = `${client}-${roll(30)}`;
  const content = contentFrom(roll);
  const kind = ledger.states.get(id)?.[0] ? ['replace', 'delete', 'delete'][roll(3)] : 'upload';
  const requests = {
    upload: () => service.upload(inPieces(content), { id }),
    replace: () => service.ok('PUT', `/api/files/${id}/content`, inPieces(content)),
    delete: () => service.ok('DELETE', `/api/files/${id}`),
  };
  await ledger.change(id, kind === 'delete' ? null : sha256(content), requests[kind]);
  ledger.answered[kind] += 1;
}

async function ingestFolder(service, ledger, root, roll) {
  const names = Array.from({ length: 1 + roll(60) }, (_, n) => `i${ledger.ingests.length}-${n}`);
  const files = Object.fromEntries(names.map((name) => [name, contentFrom(roll, 200_000)]));
  writeFiles(root, files);
  const ingest = { checksums: names.map((name) => [name, sha256(files[name])]) };
  ledger.ingests.push(ingest);
  ingest.id = (await service.ok('POST', '/api/ingests', manifestOf(files))).id;
  ledger.answered.ingest += 1;
  await eventually(async () => (await service.ok('GET', `/api/ingests/${ingest.id}`)).finishedAt);
}

async function sweep(service, ledger) {
  await service.ok('POST', '/api/sweeps');
  ledger.answered.sweep += 1;
}

async function onOrdinaryDisk(env) {
  const service = new Service(env);
  const remove = async () => {
    await service.stop('SIGKILL');
    rmSync(service.dataDir, { recursive: true });
  };
  return { service, cutPower() {}, remove };
}

async function survives(firstRound, lastRound) {
  const root = scratchDirectory();
  const env = { STOWAGE_ROOTS: `old=${root}` };
  const { service, cutPower, remove } = await (CUTS_POWER ? serviceOnOwnDisk : onOrdinaryDisk)(env);
  onTestFinished(async () => {
    await remove();
    rmSync(root, { recursive: true });
    service.output = '';
  });
  const ledger = new Ledger();
  const clients = [
    ...['a', 'b', 'c', 'd'].map((name) => (roll) => actOnFile(service, ledger, name, roll)),
    (roll) => ingestFolder(service, ledger, root, roll),
    () => sweep(service, ledger),
  ];
  const answers = () => Object.values(ledger.answered).reduce((sum, count) => sum + count);

  for (let round = firstRound; round <= lastRound; round += 1) {
    await service.start();
    await ledger.check(service, ledger.unchecked);
    let isKilled = false;
    const working = clients.map(async (act, n) => {
      const roll = dice(`${round} ${n}`);
      try {
        while (!isKilled) await act(roll);
      } catch (error) {
        // Only a broken connection is to be expected, and only after the kill.
        if (!isKilled || !(error instanceof TypeError)) throw error;
      }
    });
    const roll = dice(`kill ${round}`);
    const due = answers() + roll(120);
    await Promise.race([eventually(() => answers() >= due), ...working]);
    await sleep(roll(40));
    isKilled = true;
    await service.stop('SIGKILL');
    await Promise.all(working);
    if (round % 2 === 0) cutPower();
  }

  await service.start();
  const ingests = await eventually(async () => {
    const all = await service.all('/api/ingests');
    return all.every(({ finishedAt }) => finishedAt) && all;
  });
  expect(new Set(ingests.map(({ status }) => status))).toEqual(new Set(['completed']));
  for (const { id, checksums } of ledger.ingests) {
    for (const [name, sum] of checksums) ledger.states.set(name, id ? [sum] : [sum, null]);
    const counts = { total: checksums.length, created: checksums.length };
    if (id) expect(ingests.find((one) => one.id === id)).toMatchObject({ counts });
  }
  await ledger.check(service, ledger.states.keys());

  await service.ok('POST', '/api/sweeps');
  const checksums = [...ledger.states.values()].flat().filter(Boolean);
  expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: checksums.length });
  const stored = readdirSync(join(service.dataDir, 'blobs'), { recursive: true }).filter(
    (path) => !/^([0-9a-f]{3}|\w+\.marker|stowage-store)$/.test(path),
  );
  expect(stored).toHaveLength(new Set(checksums).size);
  expect(service.output).not.toMatch(/"level":"?(error|50)/);
  console.log(`${checksums.length} files intact after`, ledger.answered);
}

for (let first = 1; first <= KILLS; first += KILLS_PER_INSTALLATION) {
  const last = Math.min(KILLS, first + KILLS_PER_INSTALLATION - 1);
  const cuts = CUTS_POWER ? ', every second one a power cut' : '';
  it(
    `loses nothing to kills ${first} to ${last}${cuts} (STOWAGE_TEST_SEED=${SEED})`,
    () => survives(first, last),
    300_000 + (last - first) * 60_000,
  );
}

if (!CUTS_POWER) {
  it('loses nothing to power cuts', ({ skip }) => skip('this user may not mount a loop device'));
}
