import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, it } from 'vitest';
import { BLOCK_BYTES } from '../../../dist/src/facts/probe-messages.js';
import { Prober } from '../../../dist/src/facts/prober.js';

const prober = new Prober();
afterAll(() => prober.close());

const video = readFileSync('examples/demo/media/sunrise.mp4');
const readerOf = (bytes: Buffer) => async (at: number, length: number) =>
  bytes.subarray(at, at + length);

/** Probes `head`, then a gigabyte of spaces, then `tail`, and counts the bytes that were asked for. */
async function probeWithGap(kind: 'media' | 'pdf', head: Buffer, tail: Buffer) {
  const tailAt = head.length + 2 ** 30;
  const size = tailAt + tail.length;
  let bytesRead = 0;
  const findings = await prober.probe({ kind, size }, async (at, length) => {
    const bytes = Buffer.alloc(Math.min(length, size - at), ' ');
    if (at < head.length) head.copy(bytes, 0, at);
    if (at + length > tailAt) tail.copy(bytes, Math.max(0, tailAt - at), Math.max(0, at - tailAt));
    bytesRead += bytes.length;
    return bytes;
  });
  expect(bytesRead).toBeLessThan(10 * BLOCK_BYTES);
  return findings;
}

it('reads a few ranges of a large video', async () => {
  const padding = Buffer.from('40000008' + Buffer.from('free').toString('hex'), 'hex');
  const findings = await probeWithGap('media', Buffer.concat([video, padding]), Buffer.alloc(0));
  expect(findings).toMatchObject({ duration: 12, size: { width: 960, height: 600 } });
});

it('reads a few ranges of a large PDF', async () => {
  const pdf = readFileSync('test/fixtures/media/two-pages.pdf');
  const end = pdf.subarray(pdf.lastIndexOf('startxref'));
  expect(await probeWithGap('pdf', pdf, end)).toMatchObject({ pages: 2 });
});

it('does not blame a file for a store that fails, and goes on afterwards', async () => {
  const request = { kind: 'media', size: video.length } as const;
  const failing = () => sleep(1).then(() => Promise.reject(new Error('The store is down.')));
  await expect(prober.probe(request, failing)).rejects.toThrow('The store is down.');
  expect(await prober.probe(request, readerOf(video))).toMatchObject({ duration: 12 });
});

it('stops a decoder that is past its time', async () => {
  const hasty = new Prober(0);
  const findings = await hasty.probe({ kind: 'media', size: video.length }, readerOf(video));
  hasty.close();
  expect(findings).toEqual({ fault: 'Reading it took more than 0 seconds.' });
});
