import { createHash, randomBytes } from 'node:crypto';

/** Lets people and secret scanners recognise a token. */
const PREFIX = 'stowage_';

export const newSecret = (): string => PREFIX + randomBytes(24).toString('hex');

export const looksLikeSecret = (text: string): boolean => text.startsWith(PREFIX);

export const digestOf = (secret: string): string =>
  createHash('sha256').update(secret).digest('hex');
