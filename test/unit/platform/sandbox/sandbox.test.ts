import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';
import { nodeSandbox } from '../../../../dist/src/platform/sandbox/node-sandbox.js';
import { sandboxFor } from '../../../../dist/src/platform/sandbox/sandbox.js';
import { landlockVersion } from '../../../support/process-facts.js';
import { scratchDirectory, writeFiles } from '../../../support/scratch.js';

/** Runs each expression in a sandbox, and gives `ok` or the code of its error. */
async function outcomes(allowance: object, expressions: string[]): Promise<string[]> {
  const script = `const attempts = [${expressions.map((code) => `async () => ${code}`).join()}];
    Promise.all(attempts.map((one) => one().then(() => 'ok', ({ code }) => code)))
      .then((all) => { console.log(all.join()); process.exit(); })`;
  const [program, ...args] = [...(await nodeSandbox())(allowance), process.execPath, '-e', script];
  return (await promisify(execFile)(program, args)).stdout.trim().split(',');
}

describe('a decoder in its sandbox', () => {
  it.runIf(landlockVersion() >= 1)('can use only the files that it was given', async () => {
    const folder = scratchDirectory();
    writeFiles(folder, { given: 'a', other: 'b', output: '' });
    const [given, other, output] = ['given', 'other', 'output'].map((name) => join(folder, name));
    const attempts = {
      [`fs.readFileSync('${given}')`]: 'ok',
      [`fs.writeFileSync('${output}', 'c')`]: 'ok',
      [`fs.writeFileSync('${given}', 'c')`]: 'EACCES',
      [`fs.readFileSync('${other}')`]: 'EACCES',
      [`fs.readdirSync('${folder}')`]: 'EACCES',
      [`fs.unlinkSync('${other}')`]: 'EACCES',
      // The default data directory lies beside the code.
      [`fs.readFileSync('README.md')`]: 'EACCES',
    };
    expect(await outcomes({ read: [given], write: [output] }, Object.keys(attempts))).toEqual(
      Object.values(attempts),
    );
  });

  it.runIf(landlockVersion() >= 4)('can connect only to the port that it was given', async () => {
    const ports: number[] = [];
    for (const server of [createServer(), createServer()]) {
      await once(server.listen(0, '127.0.0.1'), 'listening');
      onTestFinished(() => void server.close());
      ports.push((server.address() as AddressInfo).port);
    }
    const attempts = ports.map(
      (port) => `events.once(net.connect(${port}, '127.0.0.1'), 'connect')`,
    );
    expect(await outcomes({ port: ports[0] }, attempts)).toEqual(['ok', 'EACCES']);
  });

  it('runs without one if it does not work there', async () => {
    expect((await sandboxFor([process.execPath, '--no-such-option'], { read: [] }))()).toEqual([]);
  });
});
