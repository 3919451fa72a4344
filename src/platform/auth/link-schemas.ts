import { z } from 'zod';
import { time } from '../api/fields.js';
import { requireScope, type Caller } from './scopes.js';

export const DEFAULT_LINK_SECONDS = 6 * 3600;
const MAX_LINK_SECONDS = 10 * 365 * 86_400;

const lifetime = z.number().int().min(1).max(MAX_LINK_SECONDS);
const LIFETIME_MEANING = 'Seconds that a link lasts. Six hours by default.';

export const linkRequest = z.strictObject({
  expiresIn: lifetime.optional().describe(LIFETIME_MEANING),
});

export const expiresInQuery = z.coerce
  .number()
  .pipe(lifetime)
  .optional()
  .describe(LIFETIME_MEANING);

export const linkSchema = z.object({ url: z.string(), expiresAt: time });

export type LinkRequest = z.infer<typeof linkRequest>;
export type Link = z.infer<typeof linkSchema>;

/** Markup can hold a link, which outlives its token. One that only reads cannot make it longer. */
export function checkEmbedLifetime(caller: Caller, expiresIn = DEFAULT_LINK_SECONDS): void {
  if (caller.scope === 'link' || expiresIn <= DEFAULT_LINK_SECONDS) return;
  requireScope(caller, 'edit', 'A link of over six hours');
}
