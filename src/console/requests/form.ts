import type { IncomingMessage } from 'node:http';
import { formParts } from '../../platform/api/multipart.js';
import { declaredLength, readText, type RequestBody } from '../../platform/api/request-body.js';
import { Problem } from '../../platform/errors/problem.js';

const MAX_FILES = 1000;
const MAX_FIELDS = 50;

export type Values = Partial<Record<string, string>>;

export interface Form {
  /** The fields that come before the first file. */
  values: Values;
  /** Each must be read to its end before the next arrives. */
  files: AsyncIterable<RequestBody> | RequestBody[];
}

export async function readFields(request: IncomingMessage, maxBytes: number): Promise<Form> {
  const text = await readText(request, maxBytes, 'The form holds too much text.');
  return { values: Object.fromEntries(new URLSearchParams(text)), files: [] };
}

/** Reads no further than the start of the first file. */
export async function readMultipart(request: IncomingMessage): Promise<Form> {
  const fields = new Map<string, string>();
  const files = filesOf(request, fields);
  const first = await files.next();
  async function* everyFile(): AsyncGenerator<RequestBody> {
    if (first.done) return;
    yield first.value;
    yield* files;
  }
  return { values: Object.fromEntries(fields), files: everyFile() };
}

export async function onlyFile({ files }: Form): Promise<RequestBody> {
  for await (const file of files) return file;
  throw noFileChosen();
}

export const noFileChosen = (): Problem => new Problem('invalid_request', 'Choose a file first.');

async function* filesOf(
  request: IncomingMessage,
  fields: Map<string, string>,
): AsyncGenerator<RequestBody, void> {
  const parts = formParts(request, {
    limits: { files: MAX_FILES, fields: MAX_FIELDS },
    select: (part) => {
      if (part.kind === 'field') fields.set(part.name, part.value);
      // A browser sends a nameless part for an input where nothing was chosen.
      return part.kind === 'file' && Boolean(part.fileName);
    },
  });
  for await (const part of parts) {
    if (part.kind !== 'file') continue;
    const { chunks, fileName, contentType } = part;
    yield { chunks, fileName, contentType, maxSize: declaredLength(request) };
  }
}
