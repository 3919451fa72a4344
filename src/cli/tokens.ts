import { InvalidArgumentError, Option, type Command } from 'commander';
import { scopes } from '../platform/auth/scopes.js';
import type { NewToken, TokenRequest, TokenView } from '../platform/auth/token-schemas.js';
import * as parse from '../platform/config/parsers.js';
import { errorMessage } from '../platform/errors/problem.js';
import { Client, clientCommand, pathSegment, type ConnectionFlags } from './client.js';
import { eachArgument } from './each-argument.js';
import { csvOption, printExport } from './list-output.js';
import { print, printJson, printRow } from './terminal.js';

interface Flags extends ConnectionFlags {
  json?: boolean;
}

export function addTokenCommands(program: Command): void {
  const tokens = program.command('tokens').description('list, create and revoke named tokens');

  clientCommand(tokens, 'list', 'list tokens without their secrets, newest first')
    .addOption(csvOption())
    .option('--json', 'print each token as a line of JSON')
    .action(list);

  clientCommand(tokens, 'create <name>', 'make a token and print its secret, once')
    .addOption(
      new Option('--scope <scope>', 'what it may do').choices(scopes).makeOptionMandatory(),
    )
    .option('--expires-in <time>', 'how long it lasts, such as 30d or 15m', asFlag(seconds))
    .option('--max-bytes <size>', "an upload token's largest file", asFlag(parse.byteSize))
    .addOption(
      new Option('--visibility <visibility>', "that of an upload token's files").choices([
        'public',
        'private',
      ]),
    )
    .option('--json', 'print the token as JSON, with its id')
    .action(create);

  clientCommand(tokens, 'revoke <id...>', 'end tokens and their console sessions').action(revoke);
}

/** A bare number means seconds, as in the API. */
const seconds: parse.Parser<number> = (text) =>
  /^\d+$/.test(text) ? Number(text) : parse.duration(text) / 1000;

function asFlag(parser: parse.Parser<number>): parse.Parser<number> {
  return (text) => {
    try {
      return parser(text);
    } catch (error) {
      throw new InvalidArgumentError(`${errorMessage(error).replace(/^e/, 'E')}.`);
    }
  };
}

async function list(flags: Flags & { format?: string }): Promise<void> {
  const client = Client.from(flags);
  if (flags.format) return printExport(client, '/api/tokens', { format: flags.format });
  for await (const token of client.items<TokenView>('/api/tokens')) {
    const { id, scope, expiresAt, name } = token;
    await (flags.json ? printJson(token) : printRow(id, scope, expiresAt ?? 'never', name));
  }
}

async function create(name: string, flags: Flags & Omit<TokenRequest, 'name'>): Promise<void> {
  const { scope, expiresIn, maxBytes, visibility } = flags;
  const json = { name, scope, expiresIn, maxBytes, visibility };
  const made = await Client.from(flags).json<NewToken>('POST', '/api/tokens', { json });
  await (flags.json ? printJson(made) : print(made.token));
}

async function revoke(ids: string[], flags: ConnectionFlags): Promise<void> {
  const client = Client.from(flags);
  await eachArgument(ids, async (id) => {
    await client.json('DELETE', `/api/tokens/${pathSegment(id)}`);
  });
}
