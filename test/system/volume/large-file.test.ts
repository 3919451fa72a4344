import { createHash, randomBytes } from 'node:crypto';
import { request } from 'node:http';
import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { residentBytes } from '../../support/process-facts.js';
import { startService, TOKEN } from '../../support/service.js';

describe('stored bytes', () => {
  // STOWAGE_TEST_UPLOAD_MIB=5120 tries a size past 32 bits.
  it('stream in and out in flat memory', { timeout: 900_000 }, async () => {
    const service = await startService();
    const mebibytes = Number(process.env.STOWAGE_TEST_UPLOAD_MIB ?? 768);
    const block = randomBytes(2 ** 20);
    const sent = createHash('sha256');
    function* blocks() {
      for (let count = 0; count < mebibytes; count += 1) {
        sent.update(block);
        yield block;
      }
    }
    const peak = () => residentBytes(service.pid, 'VmHWM') / 2 ** 20;
    const before = process.platform === 'linux' ? peak() : 0;
    const upload = request(`${service.url}/api/files?id=large`, {
      method: 'POST',
      headers: { authorization: `Bearer ${TOKEN}` },
    });
    Readable.from(blocks()).pipe(upload);
    const answer = await new Promise((resolve, reject) =>
      upload.on('response', resolve).on('error', reject),
    );
    expect(answer.resume().statusCode).toBe(201);

    const received = createHash('sha256');
    for await (const chunk of (await service.fetch('/media/large')).body) received.update(chunk);
    expect(received.digest('hex')).toBe(sent.digest('hex'));
    if (process.platform === 'linux') expect(peak() - before).toBeLessThan(200);
  });
});
