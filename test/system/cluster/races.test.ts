import { beforeAll, describe, expect, it } from 'vitest';
import { flipBit, storedPathOf } from '../../support/audits.js';
import { CommitGate } from '../../support/commit-gate.js';
import { heldJobs, job, openNode } from '../../support/job-queue-contract.js';
import { nativeManifest, outcomes, wordPressExport } from '../../support/manifests.js';
import { queryPostgres, startPostgres, type TestPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { atEnd, scratchDirectory, writeFiles } from '../../support/scratch.js';
import { eventually, startService, type Service } from '../../support/service.js';
import { SHORT_TIMINGS } from '../../support/timings.js';
import { Tus } from '../../support/tus.js';

const NEW_FILE = /INSERT INTO "files"/;
const EDIT = /UPDATE "files"/;
const DELETION = /DELETE FROM "files"/;
/** A write that only records keys as pending. */
const RESERVATION = /^(?![^]*(DELETE|ingests))[^]*INSERT INTO "loose_keys"[^]*pending/;
const BATCH = /UPDATE entries/;

describeWith('postgres', 'writes that overlap on PostgreSQL', () => {
  let postgres: TestPostgres;
  let database: string;
  let gate: CommitGate;
  let a: Service;
  let b: Service;

  beforeAll(async () => {
    postgres = await startPostgres();
    atEnd(() => postgres.close());
    database = await postgres.createDatabase();
    gate = new CommitGate(database);
    // A held transaction must outlast whatever runs beside it, however slow the machine.
    const timings = `${SHORT_TIMINGS.STOWAGE_TEST_TIMINGS},jobLease=100000`;
    const env = {
      STOWAGE_TEST_TIMINGS: timings,
      STOWAGE_PROCESSES: '0',
      STOWAGE_DATA_DIR: scratchDirectory(),
    };
    a = await startService({ ...env, STOWAGE_DATABASE_URL: await gate.newUrl() });
    b = await startService({ ...env, STOWAGE_DATABASE_URL: await gate.newUrl() });
  });

  const edit = (node, id, patch, headers = {}) =>
    node.api('PATCH', `/api/files/${id}`, patch, headers);
  const remove = (node, id) => node.ok('DELETE', `/api/files/${id}`);
  const get = (id) => b.ok('GET', `/api/files/${id}`);
  const text = async (id) => String(await b.bytes(`/media/${id}`));
  const filesOf = (ingest) =>
    queryPostgres(database, 'SELECT id FROM files WHERE ingest_id = $1', [ingest.id]);

  /** Writes files whose content is their path, and gives the paths. */
  function sources(...paths) {
    writeFiles(a.inbox, Object.fromEntries(paths.map((path) => [path, path])));
    return paths;
  }
  const many = (folder, length) => sources(...Array.from({ length }, (_, n) => `${folder}/${n}`));

  async function copiesAfterSweep(content) {
    await b.ok('POST', '/api/sweeps');
    return a.storedCopies(content).length;
  }

  describe('never lose or leave bytes', () => {
    it('when the reply to a commit is lost', async () => {
      const holding = gate.hold(NEW_FILE);
      const upload = a.api('POST', '/api/files?id=unanswered', 'unanswered');
      const commit = await holding;
      commit.loseReply();
      await gate.untilStuck(upload);
      commit.release();
      expect((await upload).status).toBe(503);
      await eventually(async () => (await b.api('GET', '/api/files/unanswered')).status === 200);
      expect(await copiesAfterSweep('unanswered')).toBe(1);
    });

    it('when a node is declared dead while it commits', async () => {
      await gate.race(
        NEW_FILE,
        () => a.upload('outlived', { id: 'outlived' }),
        async () => {
          await queryPostgres(database, 'DELETE FROM nodes');
          await b.ok('POST', '/api/sweeps');
        },
      );
      // Until their next heartbeats, each would doom the other's uploads.
      await eventually(async () => (await queryPostgres(database, 'TABLE nodes')).length === 2);
      expect([await copiesAfterSweep('outlived'), await text('outlived')]).toEqual([1, 'outlived']);
    });

    it('when two uploads bring the same bytes, and two deletions take them', async () => {
      await gate.race(
        NEW_FILE,
        () => a.upload('twins', { id: 'twin-a' }),
        () => b.upload('twins', { id: 'twin-b' }),
      );
      expect([await copiesAfterSweep('twins'), await text('twin-b')]).toEqual([1, 'twins']);
      await gate.race(
        DELETION,
        () => remove(a, 'twin-a'),
        () => remove(b, 'twin-b'),
      );
      expect(await copiesAfterSweep('twins')).toBe(0);
    });

    it.each(['upload', 'deletion'])(
      'when a blob is shared and dropped, %s first',
      async (first) => {
        const [old, content] = [`old-${first}`, `shared ${first}`];
        await a.upload(content, { id: old });
        const [share, drop] = [() => a.upload(content, { id: first }), () => remove(b, old)];
        await (first === 'upload'
          ? gate.race(NEW_FILE, share, drop)
          : gate.race(DELETION, drop, share));
        expect([await copiesAfterSweep(content), await text(first)]).toEqual([1, content]);
      },
    );

    it('when a blob is repaired while its file is deleted', async () => {
      await a.upload('repaired', { id: 'repaired' });
      flipBit(storedPathOf(a, 'repaired'));
      await gate.race(
        /UPDATE "blobs"/,
        () => a.ok('PUT', '/api/files/repaired/content', 'repaired'),
        () => remove(b, 'repaired'),
      );
      expect(await copiesAfterSweep('repaired')).toBe(0);
    });

    it('when a backup holds the sweep while a deletion commits', async () => {
      const holdUntil = (time) =>
        queryPostgres(database, 'UPDATE installation SET sweep_held_until = $1', [time]);
      await a.upload('backed up', { id: 'backed-up' });
      await gate.race(
        DELETION,
        () => remove(a, 'backed-up'),
        () => holdUntil(Number.MAX_SAFE_INTEGER),
      );
      expect(await copiesAfterSweep('backed up')).toBe(1);
      await holdUntil(0);
      expect(await copiesAfterSweep('backed up')).toBe(0);
    });

    it('when two requests add to an upload at one offset', async () => {
      const path = await new Tus(a).begin(9, {}, '?id=resumed');
      const answers = await gate.race(
        /INSERT INTO "upload_parts"/,
        () => new Tus(a).patch(path, 0, 'one'),
        () => new Tus(b).patch(path, 0, 'other'),
      );
      expect(answers.map(({ status }) => status)).toEqual([204, 409]);
      await new Tus(b).patch(path, 3, ', more');
      expect(await text('resumed')).toBe('one, more');
    });
  });

  describe('keep the rules of files', () => {
    it('with one file for a source', async () => {
      const manifest = nativeManifest(sources('once'));
      const both = await gate.race(
        NEW_FILE,
        () => a.ingest(manifest, { mode: 'in-place' }),
        () => b.ingest(manifest, { mode: 'in-place' }),
      );
      expect(both.map(outcomes)).toEqual([['created'], ['unchanged']]);
    });

    it('with a deleted file left deleted', async () => {
      const entry = { id: 'deleted', path: sources('deleted')[0] };
      await a.ingest(nativeManifest(entry));
      const [, ingest] = await gate.race(
        DELETION,
        () => remove(a, 'deleted'),
        () => b.ingest(nativeManifest({ ...entry, title: 'Back' })),
      );
      expect(outcomes(ingest)).toEqual(['skipped']);
    });

    it('with an edit above a manifest', async () => {
      const entry = { id: 'edited', path: sources('edited')[0] };
      await a.ingest(nativeManifest(entry), { visibility: 'private' });
      const mine = { visibility: 'private', title: 'Mine' };
      await gate.race(
        EDIT,
        () => edit(a, 'edited', mine),
        () => b.ingest(nativeManifest({ ...entry, title: 'Theirs' }), { visibility: 'public' }),
      );
      expect(await get('edited')).toMatchObject(mine);
    });

    it.each(['edit', 'ingest'])(
      'with a new rendition as private as its file, %s first',
      async (first) => {
        const [main, copy] = sources(`${first}.txt`, `${first}-small.txt`);
        const run = (sizes) =>
          b.ingest(wordPressExport({ url: `https://old.example/${main}`, sizes }), {
            stripPrefix: 'https://old.example/',
          });
        const [{ fileId }] = (await run([])).entries;
        const [hide, add] = [() => edit(a, fileId, { visibility: 'private' }), () => run([copy])];
        await (first === 'edit' ? gate.race(EDIT, hide, add) : gate.race(NEW_FILE, add, hide));
        const sql = 'SELECT visibility FROM files WHERE rendition_of = $1';
        expect(await queryPostgres(database, sql, [fileId])).toEqual([{ visibility: 'private' }]);
      },
    );

    it('with one winner of If-Match', async () => {
      await a.upload('matched', { id: 'matched' });
      const tag = { 'if-match': (await a.api('GET', '/api/files/matched')).headers.get('etag') };
      const answers = await gate.race(
        EDIT,
        () => edit(a, 'matched', { title: 'First' }, tag),
        () => edit(b, 'matched', { title: 'Second' }, tag),
      );
      expect(answers.map(({ status }) => status)).toEqual([200, 412]);
    });

    it('with one owner for an alias, and one for an id', async () => {
      const [, second] = await gate.race(
        NEW_FILE,
        () => a.upload('owner', { id: 'owner' }),
        () => b.api('POST', '/api/files?id=owner', 'too late'),
      );
      expect(second.body.code).toBe('id_conflict');
      await b.upload('rival', { id: 'rival' });
      const [, rival] = await gate.race(
        EDIT,
        () => edit(a, 'owner', { aliases: ['/wanted'] }),
        () => edit(b, 'rival', { aliases: ['/wanted'] }),
      );
      expect(rival.body).toMatchObject({ code: 'alias_taken', fileId: 'owner' });
    });
  });

  describe('keep collections', () => {
    it('counted when their files are deleted', async () => {
      const fileIds = ['g1', 'g2', 'g3'];
      for (const id of fileIds) await a.upload(id, { id });
      const { id } = await a.ok('POST', '/api/collections', { title: 'Gallery', fileIds });
      await gate.race(
        DELETION,
        () => remove(a, 'g1'),
        () => remove(b, 'g2'),
      );
      const sql = 'SELECT file_count, part_count FROM collections WHERE id = $1';
      expect(await queryPostgres(database, sql, [id])).toEqual([{ file_count: 1, part_count: 1 }]);
    });

    it('single when a manifest runs twice at once', async () => {
      const manifest = nativeManifest(many('book', 2));
      const [first, second] = await gate.race(
        /INSERT INTO "collections"/,
        () => a.ingest(manifest),
        () => b.ingest(manifest),
      );
      expect(first.collectionId).toEqual(expect.any(String));
      expect(second.collectionId).toBe(first.collectionId);
    });
  });

  describe('keep an ingest', () => {
    const options = '?mode=in-place&collection=false';
    const start = (paths) => a.ok('POST', `/api/ingests${options}`, nativeManifest(paths));
    const ended = (id) =>
      eventually(async () => {
        const ingest = await b.ok('GET', `/api/ingests/${id}`);
        return ingest.finishedAt && ingest;
      });

    it('counted and ended when two batches commit', async () => {
      const holding = gate.hold(BATCH);
      const { id } = await start(many('batches', 201));
      const commit = await holding;
      const ending = ended(id);
      await gate.untilStuck(ending);
      commit.release();
      expect(await ending).toMatchObject({ status: 'completed', counts: { created: 201 } });
    });

    it('exact when it is cancelled while a batch commits', async () => {
      const holding = gate.hold(BATCH);
      const { id } = await start(many('cancelled', 1));
      const commit = await holding;
      const cancelling = b.ok('POST', `/api/ingests/${id}/cancel`);
      await gate.untilStuck(cancelling);
      commit.release();
      await cancelling;
      const ingest = await ended(id);
      expect(ingest.counts).toMatchObject({ created: (await filesOf(ingest)).length });
      expect(ingest.counts.created + ingest.counts.pending).toBe(1);
    });

    it.each([
      ['cancel', 'cancelled'],
      ['undo', 'undone'],
    ])('ended by %s, though that missed a job', async (action, status) => {
      const holding = gate.hold(RESERVATION);
      const manifest = nativeManifest(many(`missed-${action}`, 1));
      const starting = a.ok('POST', '/api/ingests?mode=copy&collection=false', manifest);
      const forManifest = await holding;
      const holdingBatch = gate.hold(RESERVATION);
      forManifest.release();
      const [{ id }, forBatch] = await Promise.all([starting, holdingBatch]);
      // As if a worker had added the job just after the cancellation looked.
      const running = `name = 'transfer-batch' AND state = 'active'`;
      const hide = `UPDATE pgboss.job SET data = data || '{"group":""}' WHERE ${running} RETURNING id`;
      expect(await queryPostgres(database, hide)).toHaveLength(1);
      await b.ok('POST', `/api/ingests/${id}/${action}`);
      await ended(id);
      forBatch.release();
      const left = `SELECT 1 FROM pgboss.job WHERE ${running}`;
      await eventually(async () => (await queryPostgres(database, left)).length === 0);
      expect(await filesOf({ id })).toEqual([]);
      expect(await ended(id)).toMatchObject({ status, counts: { created: 0 } });
    });
  });

  describe('keep jobs', () => {
    async function worker() {
      const url = await postgres.createDatabase();
      const [ownGate, held] = [new CommitGate(url), heldJobs()];
      const place = { dataDir: scratchDirectory(), databaseUrl: await ownGate.newUrl() };
      const node = await openNode(place, held);
      const sql = `SELECT 1 FROM pgboss.job WHERE state < 'completed'`;
      const unfinished = async () => (await queryPostgres(url, sql)).length;
      return { ...node, held, ownGate, unfinished };
    }

    it('to one for a key, and lose none that is added as another ends', async () => {
      const { add, database, runner, held, ownGate, unfinished } = await worker();
      const addOne = () => add(job('same'));
      await ownGate.race(/INSERT INTO pgboss/, addOne, addOne);
      expect(await unfinished()).toBe(1);

      runner.start();
      await held.count(1);
      await ownGate.race(/completed_on/, () => database.write(held.started[0].finish), addOne);
      expect(await unfinished()).toBe(1);
    });

    it('from committing once they are cancelled, though confirmed before', async () => {
      const { add, database, queue, kind, runner, held } = await worker();
      await add(job('late'));
      runner.start();
      await held.count(1);
      const writing = database.write(async (tx) => {
        await held.started[0].confirm(tx);
        await database.write((other) => queue.cancel(other, kind, 'late'));
      });
      await expect(writing).rejects.toSatisfy((error) => error.constructor.name === 'JobLost');
    });
  });

  it.each([
    ['an upload', NEW_FILE, () => a.upload('frozen', { id: 'frozen' })],
    ['an edit', EDIT, () => a.ok('PATCH', '/api/files/frozen', { aliases: ['/frozen'] })],
    ['a deletion', DELETION, () => remove(a, 'frozen')],
    ['an ingest', BATCH, () => a.ingest(nativeManifest(many('frozen', 3)))],
  ])('go on while a node is frozen in %s', async (name, pattern, work) => {
    const holding = gate.hold(pattern);
    const frozenWork = work();
    const commit = await holding;
    const [frozen, other] = commit.url === a.env.STOWAGE_DATABASE_URL ? [a, b] : [b, a];
    frozen.child.kill('SIGSTOP');
    try {
      const { id } = await other.upload(name);
      await other.ok('PATCH', `/api/files/${id}`, { title: name, aliases: [`/${id}`] });
      await remove(other, id);
      expect((await other.ingest(nativeManifest(many(id, 2)))).status).toBe('completed');
      // Had they waited for it, the server would have ended the frozen transaction first.
      const sql = `SELECT 1 FROM pg_stat_activity
        WHERE state = 'idle in transaction' AND backend_xid IS NOT NULL`;
      expect(await queryPostgres(database, sql)).not.toEqual([]);
    } finally {
      commit.release();
      frozen.child.kill('SIGCONT');
    }
    await frozenWork;
  });
});
