import { z } from 'zod';
import { text, time } from '../api/fields.js';
import { scopes } from './scopes.js';

const MAX_SECONDS = 10 * 365 * 86_400;

const visibility = z.enum(['public', 'private']);

export const tokenRequest = z
  .strictObject({
    name: text(200).trim().min(1).describe('who or what it is for; the log shows it'),
    scope: z.enum(scopes),
    expiresIn: z.int().min(1).max(MAX_SECONDS).optional().describe('seconds; never by default'),
    maxBytes: z.int().min(1).optional().describe('for an upload token: the largest file'),
    visibility: visibility.optional().describe('for an upload token: that of every file'),
  })
  .superRefine((request, context) => {
    for (const field of ['maxBytes', 'visibility'] as const) {
      if (request.scope === 'upload' || request[field] === undefined) continue;
      const message = 'only a token with the scope "upload" takes this limit';
      context.addIssue({ code: 'custom', path: [field], message });
    }
  });
export type TokenRequest = z.infer<typeof tokenRequest>;

const tokenFields = {
  id: z.string(),
  name: z.string(),
  scope: z.enum(scopes),
  maxBytes: z.int().nullable(),
  visibility: visibility.nullable(),
  createdAt: time,
  expiresAt: time.nullable(),
};

export const tokenSchema = z.object(tokenFields).meta({ id: 'Token' });
export type TokenView = z.infer<typeof tokenSchema>;

export const newTokenSchema = z.object({
  ...tokenFields,
  token: z.string().describe('the secret, which is never shown again'),
});
export type NewToken = z.infer<typeof newTokenSchema>;
