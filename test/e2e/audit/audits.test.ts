import { randomBytes } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import {
  audit,
  auditWhere,
  flipBit,
  NO_FINDINGS,
  storedPathOf,
  uploadRandom,
} from '../../support/audits.js';
import { Visitor } from '../../support/console-visitor.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, sha256, startService } from '../../support/service.js';

const KIB = 1024;

describe('an audit of stored files', () => {
  it('tells a flipped bit, added bytes, a lost blob and a stray one from what is intact', async () => {
    const service = await startService();
    const [flipped, longer, lost] = [randomBytes(3000 * KIB), randomBytes(50), randomBytes(50)];
    const files = { flipped, '-twin': flipped, longer, lost, intact: 'intact', empty: '' };
    for (const [id, content] of Object.entries(files)) await service.upload(content, { id });
    const clean = await audit(service);
    expect(clean).toMatchObject({
      status: 'completed',
      files: { total: 6, done: 6 },
      findings: [],
    });
    expect(clean.counts).toEqual({ ok: 6, ...NO_FINDINGS });
    // The shared blob is read once.
    expect(clean.bytes.done).toBe(flipped.length + 106);

    const damaged = flipBit(storedPathOf(service, flipped));
    appendFileSync(storedPathOf(service, longer), 'x');
    rmSync(storedPathOf(service, lost));
    const stray = 'abc'.padEnd(32, '0');
    writeFiles(service.dataDir, { [`blobs/abc/${stray}`]: 'stray' });

    for (let run = 0; run < 2; run += 1) {
      const { counts, findings } = await audit(service);
      expect(counts).toEqual({ ok: 2, changed: 3, missing: 1, unreachable: 0, untracked: 1 });
      const changed = { kind: 'changed', expected: sha256(flipped), actual: sha256(damaged) };
      expect(Object.fromEntries(findings.map((one) => [one.fileId, one]))).toMatchObject({
        flipped: changed,
        '-twin': changed,
        longer: { kind: 'changed', detail: expect.stringContaining('51 bytes where 50') },
        lost: { kind: 'missing', name: expect.any(String), expected: sha256(lost), actual: null },
        null: { kind: 'untracked', source: stray },
      });
    }
    expect((await service.ok('GET', '/api/files/flipped')).sha256).toBe(sha256(flipped));
    await service.ok('POST', '/api/sweeps');
    expect(existsSync(join(service.dataDir, 'blobs/abc', stray))).toBe(true);

    const [latest] = await service.all('/api/audits');
    const path = `/api/audits/${latest.id}/findings`;
    expect(await service.all(path, { kind: 'changed', limit: 1 })).toHaveLength(3);
    const csv = (await service.ok('GET', `${path}?format=csv`)).trim().split('\r\n');
    expect(csv[0]).toBe('kind,fileId,source,expected,actual,detail,name,root,path');
    expect(csv).toHaveLength(6);
    expect(csv.filter((line) => line.startsWith("changed,'-twin,"))).toHaveLength(1);

    for (const content of [flipped, longer, lost]) await service.upload(content);
    const healed = await audit(service);
    expect(healed.counts).toEqual({ ...NO_FINDINGS, ok: 9, untracked: 1 });
    const page = await (await Visitor.signedIn(service)).get(`audits/${healed.id}`);
    expect(page.text).toMatch(/Has warnings.*holds bytes that the database does not know/);
    expect(page.text).toContain(stray);
    expect(page.html).not.toContain('message good');
    expect(await service.bytes('/media/lost')).toEqual(lost);
  });

  it('calls files unreachable, not missing, while the store is away', async () => {
    const service = await startService();
    await uploadRandom(service, 3, 10);
    const store = join(service.dataDir, 'blobs');
    renameSync(store, `${store}.away`);
    mkdirSync(store);
    const { counts, warnings } = await audit(service);
    expect(counts).toEqual({ ...NO_FINDINGS, ok: 0, unreachable: 3 });
    expect(warnings).toMatchObject([{ code: 'storage_unavailable' }]);
    renameSync(`${store}.away`, store);
    expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: 3 });
  });

  it('finds nothing wrong in uploads, deletes and sweeps that run meanwhile', async () => {
    const service = await startService({ STOWAGE_AUDIT_RATE: '128KiB' });
    await uploadRandom(service, 10, 10);
    let isBusy = true;
    const churn = async () => {
      while (isBusy) {
        const { id } = await service.upload(randomBytes(100));
        await service.upload('a duplicate, which is written and removed', { id: `${id}-b` });
        await service.ok('PUT', `/api/files/${id}/content`, randomBytes(100));
        for (const doomed of [id, `${id}-b`]) await service.ok('DELETE', `/api/files/${doomed}`);
      }
    };
    const sweep = async () => {
      while (isBusy) await service.ok('POST', '/api/sweeps');
    };
    const work = Promise.all([churn(), churn(), churn(), sweep()]);
    for (let run = 0; run < 5; run += 1) {
      const { counts, findings } = await audit(service);
      expect(findings).toEqual([]);
      expect(counts.ok).toBeGreaterThanOrEqual(10);
    }
    isBusy = false;
    await work;
  });
});

describe('a long audit', () => {
  it('shows progress within one file, and can be cancelled or deleted there', async () => {
    const service = await startService({ STOWAGE_AUDIT_RATE: '1KiB' });
    await service.upload(randomBytes(4096 * KIB));
    const waiting = service.api('POST', '/api/audits?wait=true');
    const first = await eventually(async () => (await service.all('/api/audits'))[0]);
    const second = await service.ok('POST', '/api/audits');
    await auditWhere(service, first.id, ({ bytes }) => bytes.done > 0);
    expect((await service.ok('GET', `/api/audits/${second.id}`)).status).toBe('queued');

    await service.ok('POST', `/api/audits/${first.id}/cancel`);
    expect(await waiting).toMatchObject({ status: 200, body: { status: 'cancelled' } });
    await auditWhere(service, second.id, ({ status }) => status === 'running');
    await service.ok('DELETE', `/api/audits/${second.id}`);
    for (const path of ['', '/findings', '/findings?format=csv']) {
      expect((await service.api('GET', `/api/audits/${second.id}${path}`)).status).toBe(404);
    }
    expect(await service.all('/api/audits')).toMatchObject([{ id: first.id }]);
    expect(await service.stop()).toBe(0);
    expect(service.output).not.toContain('job failed');
  });
});

describe('the schedule', () => {
  it('starts an audit when one is due, and old ones are forgotten', async () => {
    const service = await startService({ STOWAGE_AUDIT_EVERY: '1s' });
    await service.upload('content');
    await eventually(async () => (await service.all('/api/audits')).length >= 2);
    await service.restart({ STOWAGE_AUDIT_EVERY: '30d', STOWAGE_HISTORY_DAYS: '0' });
    const asked = await audit(service);
    const [latest, ...earlier] = await service.all('/api/audits');
    expect(latest).toMatchObject({ id: asked.id, scheduled: false });
    expect(earlier.map(({ scheduled }) => scheduled)).toContain(true);

    await service.restart({ STOWAGE_AUDIT_EVERY: '' });
    await eventually(async () => (await service.all('/api/audits')).length === 0);
    expect(await service.bytes((await service.all('/api/files'))[0].url)).toHaveLength(7);
  });

  it('refuses an interval without a unit', async () => {
    await expect(startService({ STOWAGE_AUDIT_EVERY: '30' })).rejects.toThrow(
      /STOWAGE_AUDIT_EVERY.*such as 30d/,
    );
  });
});
