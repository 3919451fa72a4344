import { catalogue, type ProblemCode } from './catalogue.js';

export interface ProblemOptions {
  cause?: unknown;
  /** Further members of the response body. */
  members?: Record<string, unknown>;
  /** Further response headers. */
  headers?: Record<string, string>;
}

/** An error meant for the user. Its `detail` names the cause and says what to do. */
export class Problem extends Error {
  override readonly name = 'Problem';
  readonly status: number;
  readonly title: string;
  readonly members: Record<string, unknown>;
  readonly headers: Record<string, string>;

  constructor(
    readonly code: ProblemCode,
    readonly detail: string,
    options: ProblemOptions = {},
  ) {
    super(detail, { cause: options.cause });
    [this.status, this.title] = catalogue[code];
    this.members = options.members ?? {};
    this.headers = options.headers ?? {};
  }

  /** The RFC 9457 body. */
  toJSON(): Record<string, unknown> {
    const { title, status, code, detail } = this;
    return { type: `urn:stowage:problem:${code}`, title, status, code, detail, ...this.members };
  }
}

export function isProblem(error: unknown, ...codes: ProblemCode[]): error is Problem {
  return error instanceof Problem && (codes.length === 0 || codes.includes(error.code));
}

/** The `code` of a system or driver error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  const code: unknown = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message || (errorCode(error) ?? error.name) : String(error);
}
