import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { inject } from 'vitest';
import { databaseUrlFor } from './engine.js';
import { atEnd, scratchDirectory } from './scratch.js';

export const TOKEN = 'an-admin-token-for-tests';
/** The command as it is shipped. */
export const BUILT_CLI = fileURLToPath(new URL('../../dist/src/cli/main.cjs', import.meta.url));
/** The same code, quicker to start. Coverage is counted by file, so it cannot use the bundle. */
export const CLI = process.env.NODE_V8_COVERAGE
  ? BUILT_CLI
  : fileURLToPath(new URL('bundle/main.cjs', import.meta.url));

export const sha256 = (content) => createHash('sha256').update(content).digest('hex');

/** Polls until `check` gives something truthy, and gives that. */
export async function eventually(check, timeout = 60_000) {
  const deadline = Date.now() + timeout;
  for (;;) {
    const result = await check();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`Timed out waiting for ${check}`);
    await sleep(25);
  }
}

/** The machine's own Stowage settings and proxies never reach a test. */
export function environment(env = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^STOWAGE_|_proxy$/i.test(name),
  );
  return { ...Object.fromEntries(inherited), ...inject('timings'), ...inject('settings'), ...env };
}

/** Runs `stowage` to its end. */
export async function runCli(args, { env = {}, cwd = undefined } = {}) {
  const child = spawn(process.execPath, [CLI, ...args], { env: environment(env), cwd });
  atEnd(() => child.kill('SIGKILL'));
  child.stdin.end();
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  }
  const [status] = await once(child, 'close');
  return { status, ...output };
}

export function query(options = {}) {
  const pairs = Object.entries(options).flatMap(([name, value]) =>
    [value].flat().flatMap((one) => (one === undefined ? [] : [[name, String(one)]])),
  );
  return pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : '';
}

/** A real `stowage serve` process. It is stopped, and its data removed, when the test file ends. */
export class Service {
  url = '';
  /** All that it has printed. */
  output = '';
  child;
  env;
  /** A command to run it under, such as `['prlimit', '--fsize=1000000']`. */
  wrapper = [];

  constructor(env = {}) {
    this.env = {
      STOWAGE_DATA_DIR: env.STOWAGE_DATA_DIR ?? scratchDirectory(),
      STOWAGE_PORT: '0',
      STOWAGE_TOKEN: TOKEN,
      ...env,
    };
    // A killed process writes no coverage.
    atEnd(() => this.stop(process.env.NODE_V8_COVERAGE ? 'SIGTERM' : 'SIGKILL'));
  }

  get dataDir() {
    return this.env.STOWAGE_DATA_DIR;
  }

  /** The default root. */
  get inbox() {
    return join(this.dataDir, 'inbox');
  }

  get pid() {
    return this.child.pid;
  }

  /** Starts on a new port. If the process ends instead, it fails with what was printed. */
  async start(env = {}) {
    Object.assign(this.env, env);
    this.env.STOWAGE_DATABASE_URL ??= await databaseUrlFor(this.dataDir);
    const addressFile = join(this.dataDir, 'address');
    // A killed service leaves it. This is what one that stops does with it.
    if (existsSync(addressFile)) renameSync(addressFile, `${addressFile}.old`);
    // A test of the heap, or of what is loaded, is about the shipped command.
    const cli = this.env.NODE_OPTIONS || this.env.NODE_DEBUG ? BUILT_CLI : CLI;
    const [command, ...args] = [...this.wrapper, process.execPath, cli, 'serve'];
    this.child = spawn(command, args, { env: environment(this.env) });
    let ended = false;
    this.child.on('close', () => (ended = true));
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => (this.output += text));
    }
    this.url = await eventually(() => {
      if (ended) throw new Error(`The service ended: ${this.output}`);
      return existsSync(addressFile) && readFileSync(addressFile, 'utf8').trim();
    }, 100_000);
    return this;
  }

  /** Gives the exit status. */
  async stop(signal = 'SIGTERM') {
    const { child } = this;
    if (!child || child.exitCode !== null || child.signalCode !== null) return child?.exitCode;
    child.kill(signal);
    return (await once(child, 'close'))[0];
  }

  async restart(env = {}, signal = 'SIGTERM') {
    await this.stop(signal);
    return this.start(env);
  }

  /** As anyone on the web. */
  fetch(path, init = {}) {
    return fetch(new URL(path, this.url), { redirect: 'manual', duplex: 'half', ...init });
  }

  /** With the token. A plain object is sent as JSON, and a JSON answer is parsed. */
  async api(method, path, body = undefined, headers = {}) {
    const isJson = body?.constructor === Object;
    const response = await this.fetch(path, {
      method,
      // As bytes, so that fetch declares no type of its own.
      body: isJson ? JSON.stringify(body) : typeof body === 'string' ? Buffer.from(body) : body,
      headers: {
        authorization: `Bearer ${this.env.STOWAGE_TOKEN}`,
        ...(isJson && { 'content-type': 'application/json' }),
        ...headers,
      },
    });
    const text = await response.text();
    const answersJson = /\/(problem\+)?json/.test(response.headers.get('content-type') ?? '');
    return {
      status: response.status,
      headers: response.headers,
      body: answersJson && method !== 'HEAD' ? JSON.parse(text) : text,
    };
  }

  /** Like `api`, but gives the body and fails unless the request succeeded. */
  async ok(method, path, body = undefined, headers = {}) {
    const answer = await this.api(method, path, body, headers);
    if (answer.status < 300) return answer.body;
    throw new Error(`${method} ${path} gave ${answer.status}: ${JSON.stringify(answer.body)}`);
  }

  /** Options are `name`, `id`, `visibility`, and `type` to declare one. Gives the file. */
  upload(content, { type, ...options } = {}) {
    const headers = type ? { 'content-type': type } : {};
    return this.ok('POST', `/api/files${query(options)}`, content, headers);
  }

  /** Waits for the end, and gives the ingest with its `entries`, even if it failed. */
  async ingest(manifest, options = {}) {
    const path = `/api/ingests${query({ wait: true, ...options })}`;
    const { status, body } = await this.api('POST', path, manifest);
    const ingest = status === 200 ? body : body.ingest;
    if (!ingest) throw new Error(`The ingest was refused with ${status}: ${JSON.stringify(body)}`);
    return { ...ingest, entries: await this.all(`/api/ingests/${ingest.id}/entries`) };
  }

  /** Every item of a paged list. */
  async all(path, options = {}) {
    const items = [];
    let cursor;
    do {
      const page = await this.ok('GET', path + query({ limit: 1000, cursor, ...options }));
      items.push(...page.items);
      cursor = page.nextCursor ?? undefined;
    } while (cursor);
    return items;
  }

  /** The body at a path or URL, which must answer 200. */
  async bytes(path) {
    const response = await this.fetch(path);
    if (response.status !== 200) throw new Error(`${path} gave ${response.status}`);
    return Buffer.from(await response.arrayBuffer());
  }

  /** The path of every key in the disk store. */
  storedPaths() {
    const store = join(this.dataDir, 'blobs');
    return readdirSync(store, { recursive: true })
      .filter((path) => /^[0-9a-f]{32}$/.test(basename(path)))
      .map((path) => join(store, path));
  }

  /** Where the store has exactly these bytes. The sweep may be removing others meanwhile. */
  storedCopies(content) {
    return this.storedPaths().filter((path) => {
      try {
        return readFileSync(path).equals(Buffer.from(content));
      } catch (error) {
        if (error.code === 'ENOENT') return false;
        throw error;
      }
    });
  }
}

export const startService = (env = {}) => new Service(env).start();
