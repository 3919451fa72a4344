import { z } from 'zod';
import { Problem } from '../errors/problem.js';

/** Text that both databases can hold and a URL can carry. */
export const text = (max: number): z.ZodString =>
  z
    .string()
    .max(max)
    .refine((value) => !/[\0\p{Surrogate}]/u.test(value), 'holds a character that is not text');

const FLAG_VALUES = new Map<unknown, boolean>(
  Object.entries({ true: true, 1: true, '': true, false: false, 0: false }),
);

/** A switch in a query, which OpenAPI shows as a boolean. `?wait` alone turns it on. */
export const flag = z.preprocess(
  (value) => FLAG_VALUES.get(value) ?? value,
  z.boolean('expected true or false'),
);

export const time = z.string().meta({ format: 'date-time' });

export const isoTime = (epochMs: number): string => new Date(epochMs).toISOString();

interface Issue {
  message: string;
  path?: readonly (PropertyKey | { key: PropertyKey })[];
}

/** The `errors` member names each field. The cause is the issues, which a form words itself. */
export function invalidRequest(issues: readonly Issue[]): Problem {
  const errors = issues.slice(0, 20).map(({ message, path = [] }) => ({
    field: path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.'),
    detail: message,
  }));
  const causes = errors.map(({ field, detail }) => (field ? `${field}: ${detail}` : detail));
  return new Problem('invalid_request', `${causes.join('; ')}. See /api/docs for what is taken.`, {
    members: { errors },
    cause: issues,
  });
}

export function parseFields<Output>(schema: z.ZodType<Output>, input: unknown): Output {
  const result = schema.safeParse(input);
  if (!result.success) throw invalidRequest(result.error.issues);
  return result.data;
}
