import { on } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import busboy, { type BusboyConfig } from 'busboy';
import { requestEndedEarly } from '../errors/common-problems.js';
import { errorMessage, isProblem, Problem } from '../errors/problem.js';

export interface FieldPart {
  kind: 'field';
  name: string;
  value: string;
  /** The value was cut at `limits.fieldSize`. */
  isTruncated: boolean;
}

export interface FilePart {
  kind: 'file';
  name: string;
  fileName: string | undefined;
  /** `text/plain` if the part declares no type. */
  contentType: string;
  /** Must be read to its end before the next part is asked for. */
  chunks: AsyncIterable<Buffer>;
}

export type FormPart = FieldPart | FilePart;

export interface MultipartOptions extends Pick<BusboyConfig, 'limits' | 'defCharset'> {
  /**
   * Called as each part begins. A part that is not selected is dropped at once, so it takes no
   * memory while the reader is busy. Throwing a `Problem` refuses the whole form.
   */
  select: (part: FormPart) => boolean;
}

export const isMultipart = (request: IncomingMessage): boolean =>
  /^multipart\/form-data\b/i.test(request.headers['content-type'] ?? '');

/** The selected parts of a form. Ends only if the whole form arrived, and throws otherwise. */
export async function* formParts(
  request: IncomingMessage,
  { select, ...config }: MultipartOptions,
): AsyncGenerator<FormPart, void> {
  try {
    const { headers } = request;
    const parser = busboy({ ...config, headers, defParamCharset: 'utf8', preservePath: true });
    const selected = on(parser, 'selected', { close: ['close'] });
    let refusal: Problem | undefined;
    let tooManyFiles: Problem | undefined;

    const offer = (part: FormPart): boolean => {
      try {
        if (refusal || !select(part)) return false;
        parser.emit('selected', part);
        return true;
      } catch (error) {
        refusal = unreadable(error);
        // Busboy is in the middle of a write, and would crash if it were destroyed now.
        process.nextTick(() => parser.destroy(refusal));
        return false;
      }
    };

    // Errors reach the reader through `selected` and `chunks`, but the reader may have stopped.
    parser.on('error', () => undefined);
    parser.on('file', (name, stream, { filename, mimeType: contentType }) => {
      stream.on('error', () => undefined);
      const fileName = filename && fileNameOf(filename);
      const chunks = chunksOf(stream);
      if (!offer({ kind: 'file', name, fileName, contentType, chunks })) stream.resume();
    });
    parser.on('field', (name, value, { valueTruncated }) => {
      offer({ kind: 'field', name, value, isTruncated: valueTruncated });
    });
    parser.on('filesLimit', () => {
      const detail = `Send at most ${String(config.limits?.files)} files at a time.`;
      tooManyFiles = new Problem('too_large', detail);
    });
    request.on('close', () => {
      if (!request.complete) parser.destroy(requestEndedEarly());
    });
    request.pipe(parser);

    for await (const [part] of selected) yield part as FormPart;
    const problem = refusal ?? tooManyFiles;
    if (problem) throw problem;
  } catch (error) {
    throw unreadable(error);
  }
}

/** Starts with a drive, a share or dots. Elsewhere a backslash is part of the name. */
const WINDOWS_PATH = /^([a-z]:|\.{0,2})\\/i;

/** Browsers and curl write a quote or a line break as `%22`, `%0D` and `%0A`, and escape no more. */
function fileNameOf(sent: string): string {
  const name = sent.split(WINDOWS_PATH.test(sent) ? /[/\\]/ : '/').at(-1) ?? '';
  return /^\.\.?$/.test(name) ? '' : name.replace(/%(22|0D|0A)/g, decodeURIComponent);
}

async function* chunksOf(stream: Readable): AsyncGenerator<Buffer> {
  try {
    yield* stream as AsyncIterable<Buffer>;
  } catch (error) {
    throw unreadable(error);
  }
}

function unreadable(cause: unknown): Problem {
  if (isProblem(cause)) return cause;
  const detail = `The multipart form cannot be read: ${errorMessage(cause)}.`;
  return new Problem('invalid_request', detail, { cause });
}
