import { describe, expect, it } from 'vitest';
import { auditWhere, flipBit, NO_FINDINGS, uploadRandom } from '../../support/audits.js';
import { startService } from '../../support/service.js';

const KIB = 1024;

describe('a long audit', () => {
  it('keeps to its rate, and goes on after a kill without repeating or skipping a file', async () => {
    const service = await startService({ STOWAGE_AUDIT_RATE: '64KiB' });
    await uploadRandom(service, 30, 32 * KIB);
    const paths = service.storedPaths().sort();
    flipBit(paths[0]);
    flipBit(paths.at(-1));
    const started = await service.api('POST', '/api/audits');
    const { id, createdAt } = started.body;
    expect(started.status).toBe(202);
    expect(started.headers.get('location')).toBe(`/api/audits/${id}`);

    const midway = await auditWhere(service, id, ({ files }) => files.done >= 4);
    expect(midway).toMatchObject({ status: 'running', phase: 'stored', files: { total: 30 } });
    expect(Date.now() - Date.parse(createdAt)).toBeGreaterThan(1900);
    await service.stop('SIGKILL');
    // Had it begun again, it would find this one.
    flipBit(paths[1]);
    await service.start({ STOWAGE_AUDIT_RATE: '0' });
    const { counts } = await auditWhere(service, id, ({ status }) => status === 'completed');
    expect(counts).toEqual({ ...NO_FINDINGS, ok: 28, changed: 2 });
    expect(await service.all(`/api/audits/${id}/findings`)).toHaveLength(2);
  });
});
