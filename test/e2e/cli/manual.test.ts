import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runCli } from '../../support/service.js';

test('the manual lists every command, and every flag of ingest', async () => {
  const manual = readFileSync('docs/cli.md', 'utf8');
  const commands = (await runCli(['--help'])).stdout.match(/(?<=^ {2})(?!help)[a-z][\w-]+/gm) ?? [];
  const flags = (await runCli(['ingest', '--help'])).stdout.match(/(?<=^ {2})--[a-z-]+/gm) ?? [];
  expect([commands, flags]).toEqual([
    expect.arrayContaining(['serve']),
    expect.arrayContaining(['--dir']),
  ]);
  expect([...commands, ...flags].filter((name) => !manual.includes(`\`${name}`))).toEqual([]);
});
