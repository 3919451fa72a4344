import { z } from 'zod';
import { text } from '../../platform/api/fields.js';
import { normalHost } from '../../files/aliases/address.js';

export const DEFAULT_TOP = 100;
export const MAX_TOP = 10_000;

const pattern = text(500).regex(/^[/*]|\//, 'expected a pattern such as /uploads/* or *.woff2');

const patterns = z
  .union([pattern, z.array(pattern).max(100)])
  .transform((given) => [given].flat())
  .optional();

export const cutoverQuery = z.strictObject({
  host: text(300)
    .refine(
      (host) => host === '' || normalHost(host) !== null,
      'expected a name such as old.example',
    )
    .optional()
    .describe('the old host, for lines that name none'),
  include: patterns.describe('addresses that are media too; * stands for anything'),
  exclude: patterns.describe('addresses that are not media'),
  limit: z.coerce
    .number()
    .int()
    .min(1)
    .max(MAX_TOP)
    .optional()
    .describe(`how many missing addresses to list, ${DEFAULT_TOP} by default`),
});

export const cutoverRequestQuery = cutoverQuery.extend({
  format: z
    .enum(['json', 'csv', 'manifest'])
    .default('json')
    .describe('csv lists every missing address, and manifest gives a manifest that fetches them'),
});

const addressSchema = z.object({ path: z.string(), hits: z.int() });

export const cutoverSchema = z.object({
  verdict: z
    .enum(['safe', 'unsafe', 'unknown'])
    .describe('whether the old server can be switched off'),
  served: z.int().describe('distinct media addresses that work here'),
  missing: z.int().describe('distinct media addresses that do not'),
  skipped: z.int().describe('lines not judged'),
  top: z.array(
    addressSchema.extend({ reason: z.enum(['unknown', 'private', 'unavailable', 'changed']) }),
  ),
  lost: z.int().describe('distinct media addresses that the old server had already lost'),
  topLost: z.array(addressSchema),
  unclear: z.int().describe('distinct addresses that were redirected, perhaps to media'),
  topUnclear: z.array(addressSchema),
  errored: z
    .int()
    .describe('distinct media addresses that do not work here, and got only 5xx or 429 there'),
  topErrored: z.array(addressSchema),
  lines: z.int(),
  hits: z.object({ served: z.int(), missing: z.int() }),
  skippedBecause: z.object({ unreadable: z.int(), unanswered: z.int(), notMedia: z.int() }),
});

export type CutoverOptions = z.infer<typeof cutoverQuery>;
export type CutoverRequestQuery = z.infer<typeof cutoverRequestQuery>;
export type CutoverReport = z.infer<typeof cutoverSchema>;
export type MissingAddress = CutoverReport['top'][number];

/** A missing address, with what a manifest needs to know about it. */
export interface ListedAddress extends MissingAddress {
  /** Empty if neither the log nor the options name one. */
  host: string;
  marks: number;
}
