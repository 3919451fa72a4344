import { randomBytes } from 'node:crypto';
import { readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { nativeManifest } from './manifests.js';
import { eventually, query } from './service.js';

export const NO_FINDINGS = { changed: 0, missing: 0, unreachable: 0, untracked: 0 };

/** Runs an audit to its end, and gives it with its `findings`. */
export async function audit(service, options = {}) {
  const result = await service.ok('POST', `/api/audits${query({ wait: true, ...options })}`);
  return { ...result, findings: await service.all(`/api/audits/${result.id}/findings`) };
}

export function storedPathOf(service, content) {
  return service.storedCopies(content)[0];
}

/** Changes one bit and keeps the size and the modification time. Gives the new bytes. */
export function flipBit(path) {
  const { atime, mtime } = statSync(path);
  const content = readFileSync(path);
  content[content.length >> 1] ^= 4;
  writeFileSync(path, content);
  utimesSync(path, atime, mtime);
  return content;
}

/** A manifest of files in a root, each with its path as its id. */
export const manifestOf = (files) =>
  nativeManifest(Object.keys(files).map((path) => ({ id: path, path })));

export async function uploadRandom(service, count, size) {
  const contents = Array.from({ length: count }, () => randomBytes(size));
  await Promise.all(contents.map((content) => service.upload(content)));
  return contents;
}

export const auditWhere = (service, id, check) =>
  eventually(async () => {
    const found = await service.ok('GET', `/api/audits/${id}`);
    return check(found) && found;
  });
