import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, readdirSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { atEnd, scratchDirectory } from '../../support/scratch.js';
import { environment, eventually } from '../../support/service.js';

const SAMPLES = 'examples/demo/media';

async function startDemo(dataDir: string, env = {}) {
  const child = spawn(process.execPath, ['scripts/demo.mjs', '--data-dir', dataDir], {
    env: environment({ STOWAGE_PORT: '0', ...env }),
  });
  atEnd(() => child.kill('SIGKILL'));
  let output = '';
  let hasEnded = false;
  const ended = once(child, 'close').finally(() => (hasEnded = true));
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  await eventually(() => hasEnded || output.includes('Ctrl-C'), 100_000);
  const stop = async () => {
    child.kill('SIGINT');
    return (await ended)[0];
  };
  return { output, stop };
}

describe('the demo', () => {
  it('says what it repaired and what failed, serves every sample, and runs again', async () => {
    const dataDir = scratchDirectory();
    const first = await startDemo(dataDir);
    expect(first.output).toContain('11 entries, 10 created, 1 failed');
    expect(first.output).toMatch(/Repaired while reading\n {2}\w+ +\d+, from line \d+/);
    expect(first.output).toMatch(/lighthouse\.jpg +source_not_found/);

    let total = 0;
    for (const name of readdirSync(SAMPLES)) {
      const url = new RegExp(`^ {2}${name} +(\\S+)$`, 'm').exec(first.output)![1];
      const served = Buffer.from(await (await fetch(url)).arrayBuffer());
      expect(served.equals(readFileSync(join(SAMPLES, name))), name).toBe(true);
      total += served.length;
    }
    expect(total).toBeLessThan(2_000_000);
    for (const url of first.output.split('\nTry\n')[1].match(/http:\S+/g)!) {
      expect((await fetch(url, { redirect: 'manual' })).status, url).toBeLessThan(400);
    }
    const manifestUrl = /http:\S+manifest\.json/.exec(first.output)![0];
    const book = await (await fetch(manifestUrl)).json();
    expect([book.label.none, book.items.length]).toEqual([['A Day in the Hills'], 5]);
    expect((await fetch(book.items[4].items[0].items[0].body.id)).status).toBe(200);
    expect(await first.stop()).toBe(0);

    const second = await startDemo(dataDir);
    expect(second.output).toContain('10 unchanged, 1 failed');
    expect(second.output).toContain(new URL(manifestUrl).pathname);
    const alongside = await startDemo(dataDir);
    expect(alongside.output).toContain(dataDir);
    expect([await alongside.stop(), await second.stop()]).toEqual([1, 0]);
  });

  it("moves off a port that is taken, and leaves a real installation's data alone", async () => {
    const neighbour = createServer().listen(0, '127.0.0.1');
    await once(neighbour, 'listening');
    atEnd(() => neighbour.close());
    const { port } = neighbour.address() as AddressInfo;
    const realData = scratchDirectory();
    const demo = await startDemo(scratchDirectory(), {
      STOWAGE_PORT: String(port),
      STOWAGE_DATA_DIR: realData,
      STOWAGE_DATABASE_URL: `postgres://127.0.0.1:${port}/real`,
    });
    expect(demo.output).toContain(`Port ${port} is taken`);
    expect(demo.output).toContain('10 created');
    expect(readdirSync(realData)).toEqual([]);
    expect(await demo.stop()).toBe(0);
  });
});
