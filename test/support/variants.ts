import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import type { Service } from './service.js';

/** These are 400 × 300 and red. A second page is blue. */
export const sample = (name: string): Buffer => readFileSync(`test/fixtures/media/${name}`);

/** A picture's format, size and main colour, or a problem's status, code and detail. */
export async function answerAt(service: Service, url: string): Promise<Record<string, unknown>> {
  const response = await service.fetch(url);
  const bytes = Buffer.from(await response.arrayBuffer());
  if (!response.ok) return JSON.parse(bytes.toString());
  const { format, width, height } = await sharp(bytes).metadata();
  const means = await sharp(bytes).removeAlpha().resize(1, 1, { fit: 'fill' }).raw().toBuffer();
  const colours = ['red', 'green', 'blue'].filter((_, channel) => means[channel] > 100);
  return { format, width, height, colour: colours.join() || 'black' };
}

async function metric(service: Service, name: string): Promise<number> {
  const lines: string[] = (await service.ok('GET', '/metrics')).split('\n');
  const line = lines.find((text) => text.startsWith(name) && text.includes('"variants"'));
  return Number(line?.split(' ').at(-1));
}

export const renderingsOf = (service: Service) => metric(service, 'stowage_cache_misses_total');

export const waitingIn = (service: Service) => metric(service, 'stowage_queue_depth');
