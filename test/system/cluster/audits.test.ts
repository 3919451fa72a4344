import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { audit, auditWhere, flipBit, manifestOf, uploadRandom } from '../../support/audits.js';
import { queryPostgres, startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { atEnd, scratchDirectory, writeFiles } from '../../support/scratch.js';
import { eventually, Service } from '../../support/service.js';

const MIB = 1024 * 1024;
const partsReadBy = ({ output }: Service) => output.split('read a part of an audit').length - 1;

describeWith('postgres', 'an audit on several workers', () => {
  const [root, store] = [scratchDirectory(), scratchDirectory()];
  let database: string;
  let front: Service;
  let workers: Service[];

  function startNode(role: string, rate = '0'): Promise<Service> {
    const node = new Service({
      STOWAGE_DATABASE_URL: database,
      STOWAGE_ROLE: role,
      STOWAGE_AUDIT_RATE: rate,
      STOWAGE_ROOTS: `media=${root}`,
      STOWAGE_PROCESSES: '0',
      STOWAGE_LOG_LEVEL: 'debug',
    });
    symlinkSync(store, join(node.dataDir, 'blobs'));
    return node.start();
  }

  async function register(files: object): Promise<void> {
    writeFiles(root, files);
    await front.ingest(manifestOf(files), { mode: 'in-place' });
  }

  beforeAll(async () => {
    const postgres = await startPostgres();
    atEnd(() => postgres.close());
    database = await postgres.createDatabase();
    front = await startNode('serve');
  });

  it("gives one worker's report, when parts end out of order and a worker is killed", async () => {
    const alone = await startNode('worker');
    await uploadRandom(front, 10, 10);
    const blobs = front.storedPaths().sort();
    const small = Array.from({ length: 100 }, (_, n) => `${n}.txt`);
    await register({ 'huge.bin': Buffer.alloc(16 * MIB) });
    await register(Object.fromEntries(small.map((name) => [name, name])));
    const inRoot = ['huge.bin', '3.txt', '50.txt', '99.txt'].map((name) => join(root, name));
    for (const path of [blobs[0], blobs[9], ...inRoot]) flipBit(path);
    for (const path of [blobs[4], join(root, '20.txt')]) rmSync(path);
    writeFiles(store, { [`abc/${'abc'.padEnd(32, '0')}`]: 'stray' });
    const { counts, files, bytes, findings } = await audit(front);
    expect(counts).toEqual({ ok: 103, changed: 6, missing: 2, unreachable: 0, untracked: 1 });
    await alone.stop();

    // It cuts parts of eight small files, and takes minutes over the huge one.
    const slow = await startNode('worker', '64KiB');
    const { id } = await front.ok('POST', '/api/audits');
    await auditWhere(front, id, (state) => state.bytes.done >= MIB);
    const waiting = await queryPostgres(database, 'SELECT 1 FROM audit_parts');
    expect(waiting).toHaveLength(4);

    workers = await Promise.all([startNode('worker', '16MiB'), startNode('worker', '16MiB')]);
    await eventually(() => partsReadBy(workers[0]) + partsReadBy(workers[1]) === 13);
    expect(partsReadBy(slow)).toBe(2);
    expect(await front.ok('GET', `/api/audits/${id}`)).toMatchObject({
      phase: 'in-place',
      files: { total: 111, done: 10 },
    });

    await slow.stop('SIGKILL');
    const ended = await auditWhere(front, id, ({ status }) => status === 'completed');
    expect(ended).toMatchObject({ counts, files, bytes });
    expect(await front.all(`/api/audits/${id}/findings`)).toEqual(findings);
    const log = () => workers.map(({ output }) => output).join('');
    await eventually(() => log().includes('an audit found faults'));
    expect(log().match(/an audit found faults/g)).toHaveLength(1);
    // Only the killed worker's part was read again.
    expect(log().match(/read a part of an audit/g)).toHaveLength(14);
    expect(await queryPostgres(database, 'SELECT 1 FROM audit_parts')).toEqual([]);
  });

  it('keeps all workers together to the rate', async () => {
    await register({ 'a.bin': Buffer.alloc(16 * MIB), 'b.bin': Buffer.alloc(32 * MIB) });
    const { bytes, createdAt, finishedAt } = await audit(front);
    const leastMs = (1000 * bytes.done) / (16 * MIB);
    expect(Date.parse(finishedAt) - Date.parse(createdAt)).toBeGreaterThan(leastMs - 200);
  });

  it('stops on all of them when it is cancelled', async () => {
    const { id } = await front.ok('POST', '/api/audits');
    await auditWhere(front, id, ({ status }) => status === 'running');
    const cancelled = await front.ok('POST', `/api/audits/${id}/cancel`);
    const jobs = "SELECT 1 FROM pgboss.job WHERE name LIKE '%audit%' AND state < 'completed'";
    await eventually(async () => (await queryPostgres(database, jobs)).length === 0);
    expect(await Promise.all(workers.map((worker) => worker.stop()))).toEqual([0, 0]);
    expect(await front.ok('GET', `/api/audits/${id}`)).toEqual(cancelled);
    expect(await queryPostgres(database, 'SELECT 1 FROM audit_parts')).toEqual([]);
    for (const { output } of workers) expect(output).not.toContain('job failed');
  });
});
