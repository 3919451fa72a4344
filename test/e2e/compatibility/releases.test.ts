import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { expectSameLibrary, exportTo, manifestIn } from '../../support/exports.js';
import { nativeManifest, outcomes, warningCodes } from '../../support/manifests.js';
import { scratchDirectory } from '../../support/scratch.js';
import { sha256, startService, TOKEN } from '../../support/service.js';

const releases = 'test/fixtures/releases';

describe.each(readdirSync(releases))('a data directory made by %s', (version) => {
  const expected = JSON.parse(readFileSync(`${releases}/${version}/expected.json`, 'utf8'));
  const { items: files } = expected.answers['/api/files?renditions=true'];
  let service;

  beforeAll(async () => {
    const dataDir = scratchDirectory();
    execFileSync('tar', ['-xzf', `${releases}/${version}/data.tar.gz`, '-C', dataDir]);
    service = await startService({
      STOWAGE_DATA_DIR: dataDir,
      STOWAGE_PUBLIC_URL: 'https://media.example',
      STOWAGE_HISTORY_DAYS: '100000',
    });
  });

  it('gives the answers that it gave then', async () => {
    for (const [path, answer] of Object.entries(expected.answers)) {
      expect(await service.ok('GET', path)).toMatchObject(answer);
    }
  });

  it('serves every file at its URL and its old addresses', async () => {
    const headers = { authorization: `Bearer ${TOKEN}` };
    expect(files.length).toBeGreaterThan(4);
    for (const file of files) {
      for (const path of [new URL(file.url).pathname, ...file.aliases.map(({ path }) => path)]) {
        const body = await (await service.fetch(path, { headers })).arrayBuffer();
        expect([path, sha256(Buffer.from(body))]).toEqual([path, file.sha256]);
      }
    }
  });

  it('finds its files by old address, source and ingest, and sorts them', async () => {
    const ids = async (query) => (await service.all('/api/files', query)).map(({ id }) => id);
    for (const { id, source, aliases } of files) {
      for (const q of [source ?? [], aliases.map(({ path }) => path)].flat())
        expect(await ids({ q, renditions: true }), q).toContain(id);
    }
    for (const { id: ingest } of expected.answers['/api/ingests'].items) {
      const entries = await service.all(`/api/ingests/${ingest}/entries`);
      const kept = files.filter(({ id }) => entries.some(({ fileId }) => fileId === id));
      expect(await ids({ ingest })).toEqual(kept.map(({ id }) => id));
    }
    const sorted = await service.all('/api/files', { sort: 'name' });
    const names = sorted.map(({ name }) => name);
    expect(names).toEqual(names.toSorted((a, b) => a.localeCompare(b, 'en')));
  });

  it('is rebuilt from its export', async () => {
    const fresh = await startService({ STOWAGE_PUBLIC_URL: 'https://media.example' });
    expect(await exportTo(service, fresh.inbox)).toMatchObject({ written: files.length });
    expect((await fresh.ingest(manifestIn(fresh.inbox))).status).toBe('completed');
    await expectSameLibrary(fresh, service);
    await fresh.stop();
  });

  it('honours a link that was signed then', async () => {
    expect(String(await service.bytes(expected.link))).toBe('private');
  });

  it('knows its files, and its deletions, when the manifests run again and collect them', async () => {
    const seen = [];
    for (const [options, manifest] of expected.ingests) {
      const ingest = await service.ingest(
        manifest,
        Object.fromEntries(new URLSearchParams(options)),
      );
      seen.push(...outcomes(ingest));
      const parts = await service.all(`/api/collections/${ingest.collectionId}/parts`);
      expect(parts.map((part) => part.files[0].fileId)).toEqual(
        ingest.entries.flatMap(({ fileId }) => fileId ?? []),
      );
    }
    expect(seen).toEqual(['unchanged', 'skipped', 'source_not_found', 'unchanged', 'unchanged']);
  });

  it('audits clean', async () => {
    const { counts } = await service.ok('POST', '/api/audits?wait=true');
    expect(counts).toEqual({
      ok: files.length,
      changed: 0,
      missing: 0,
      unreachable: 0,
      untracked: 0,
    });
  });

  it('brings a file that it deleted back private, since it may have been', async () => {
    const { entries } = await service.ingest(nativeManifest({ id: 2, path: 'deleted.txt' }), {
      replace: true,
    });
    expect(warningCodes(entries[0])).toEqual(['private_when_deleted']);
    expect((await service.fetch('/media/2')).status).toBe(404);
    await service.ok('DELETE', '/api/files/2');
  });

  it('can undo an ingest that it made', async () => {
    const { id } = expected.answers['/api/ingests'].items.find(({ dialect }) => dialect === 'wxr');
    const undone = await service.ok('POST', `/api/ingests/${id}/undo?wait=true`);
    expect(undone).toMatchObject({ status: 'undone', undoneFiles: 1 });
    const left = await service.all('/api/files', { renditions: true });
    const others = files.filter(({ name }) => !name.startsWith('sea'));
    expect(left.map((file) => file.id)).toEqual(others.map((file) => file.id));
  });
});
