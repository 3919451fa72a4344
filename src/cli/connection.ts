import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { tokenPath } from '../platform/auth/tokens.js';
import { declarations } from '../platform/config/declarations.js';
import { errorCode, errorMessage } from '../platform/errors/problem.js';
import { readAddress } from '../app/address-file.js';

export interface ConnectionFlags {
  url?: string;
  token?: string;
  dataDir?: string;
}

export interface Connection {
  /** With no slash at the end. */
  url: string;
  token: string;
}

/** Adds a command that talks to a running service. Pass its options to `Client.from`. */
export function clientCommand(program: Command, usage: string, description: string): Command {
  return program
    .command(usage)
    .description(description)
    .optionsGroup('Finding the service:')
    .option('--data-dir <directory>', 'its data directory, on this machine (STOWAGE_DATA_DIR)')
    .option('--url <url>', 'its address (STOWAGE_URL)')
    .option('--token <token>', 'a token whose scope allows the command (STOWAGE_TOKEN)')
    .optionsGroup('Options:');
}

/** A flag wins, then its variable, then what the service wrote in its data directory. */
export function findConnection(flags: ConnectionFlags, env = process.env): Connection {
  const variable = (name: string): string | undefined =>
    env[`STOWAGE_${name}`]?.trim() || undefined;
  const dataDir = resolve(flags.dataDir ?? variable('DATA_DIR') ?? declarations.dataDir.fallback);
  const localAddress = readAddress(dataDir);
  const givenToken = flags.token ?? variable('TOKEN');

  let address = flags.url ?? variable('URL') ?? localAddress;
  if (address === null && givenToken !== undefined && flags.dataDir === undefined) {
    const host = variable('HOST') ?? declarations.host.fallback;
    const port = variable('PORT') ?? declarations.port.fallback;
    address = `http://${host.includes(':') ? `[${host}]` : host}:${port}`;
  }
  if (address === null) {
    throw new Error(
      `No service is running from ${dataDir}. Start one with "stowage serve", ` +
        'or give its --data-dir, or its --url and --token.',
    );
  }

  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new Error(`"${address}" is not an address. Write it as http://127.0.0.1:3000.`);
  }
  const isHere =
    address === localAddress || /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
  // This machine's token is never offered to another one.
  const token = givenToken ?? (isHere ? storedToken(dataDir) : undefined);
  if (token === undefined) {
    throw new Error(`${url.origin} needs a token. Set STOWAGE_TOKEN, or give --token.`);
  }
  return { url: url.origin + url.pathname.replace(/\/+$/, ''), token };
}

function storedToken(dataDir: string): string | undefined {
  try {
    return readFileSync(tokenPath(dataDir), 'utf8').trim();
  } catch (cause) {
    if (errorCode(cause) === 'ENOENT') return undefined;
    const advice = "Run this as the service's user, or set STOWAGE_TOKEN.";
    throw new Error(`The token cannot be read: ${errorMessage(cause)}. ${advice}`, { cause });
  }
}
