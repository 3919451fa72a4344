import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { readAddress } from '../../../src/app/address-file.js';
import { atEnd, scratchDirectory } from '../../support/scratch.js';
import { BUILT_CLI, environment, eventually } from '../../support/service.js';

export interface Step {
  status: number;
  output: string;
}

/** Runs the `sh` blocks of a guide in turn, in a new folder, as its reader would. */
export class Guide {
  readonly folder = scratchDirectory();
  readonly blocks: string[];
  url = '';
  private readonly env: NodeJS.ProcessEnv;
  private server: ChildProcess | undefined;

  /** `places` swaps the guide's hosts and paths for the test's own, in the order given. */
  constructor(
    page: string,
    private readonly places: Record<string, string>,
  ) {
    const blocks = readFileSync(page, 'utf8').matchAll(/^```sh\n(.*?)^```/gms);
    this.blocks = [...blocks].map(([, commands]) => commands);
    const bin = scratchDirectory();
    const launcher = `#!/bin/sh\nexec "${process.execPath}" "${BUILT_CLI}" "$@"\n`;
    writeFileSync(join(bin, 'stowage'), launcher, { mode: 0o755 });
    this.env = environment({
      PATH: `${bin}:${process.env.PATH}`,
      STOWAGE_PORT: '0',
      no_proxy: '*',
    });
    atEnd(() => this.stop());
  }

  /** Runs the next block, which must hold `expected`. One that serves is left running. */
  async next(expected: string): Promise<Step> {
    const block = this.blocks.shift() ?? '';
    if (!block.includes(expected)) throw new Error(`Expected "${expected}" in: ${block}`);
    const commands = this.localised(block);
    if (commands.startsWith('stowage serve')) return this.serve(commands);
    const shell = this.shell(commands);
    const [output, [status]] = await Promise.all([text(shell.stdout), once(shell, 'close')]);
    return { status, output };
  }

  async stop(): Promise<void> {
    const { server } = this;
    this.server = undefined;
    if (server?.kill()) await once(server, 'close');
  }

  private localised(block: string): string {
    const places = Object.entries({ ...this.places, 'http://127.0.0.1:3000': this.url });
    const commands = places.reduce((text, [from, to]) => text.replaceAll(from, to), block);
    if (/\/\/(?!127\.0\.0\.1:)|:3000\b|\/mnt\//.test(commands)) {
      throw new Error(`This would reach outside the test: ${commands}`);
    }
    return commands;
  }

  private async serve(command: string): Promise<Step> {
    const server = (this.server = this.shell(`exec ${command}`));
    let output = '';
    server.stdout.on('data', (chunk) => (output += chunk));
    this.url = await eventually(() => {
      if (server.exitCode !== null) throw new Error(`The service ended: ${output}`);
      return readAddress(join(this.folder, 'data'));
    }, 100_000);
    return { status: 0, output };
  }

  private shell(commands: string) {
    return spawn('sh', ['-ec', `exec 2>&1\n${commands}`], { cwd: this.folder, env: this.env });
  }
}
