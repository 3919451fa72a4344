import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { Injectable } from '@nestjs/common';
import type { Caller } from '../../platform/auth/scopes.js';
import type { UnsentForm } from '../markup/dialogs.js';
import { Sessions } from '../sign-in/sessions.js';
import { isConsolePage } from './way-back.js';

const CIPHER = 'aes-256-gcm';
const [IV_BYTES, TAG_BYTES] = [12, 16];
const KEPT_MS = 3600_000;
/** By default, nginx takes 4 kB of headers from the server behind it. */
const MAX_SEALED_CHARACTERS = 2400;

/**
 * Carries a form that came too late for its session to a page of the next one. It travels in the
 * address, encrypted, and opens only for the token that the form was made for. So nobody can plant
 * a form for someone else to send.
 */
@Injectable()
export class UnsentForms {
  constructor(private readonly sessions: Sessions) {}

  /** `null` for a form that is not ours, or is too long. */
  seal({ action, values: { csrf = '', ...values } }: UnsentForm): string | null {
    const owner = this.sessions.ownerOf(csrf);
    if (!owner || !isConsolePage(action)) return null;
    // The button that sends it again names no files, so it must not stand for their confirmation.
    if (values.do === 'delete' || values.do === 'public') delete values.confirmed;
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv(CIPHER, this.sessions.keyOf(owner), iv);
    const plain = deflateRawSync(JSON.stringify([Date.now() + KEPT_MS, { action, values }]));
    const body = Buffer.concat([cipher.update(plain), cipher.final()]);
    const sealed = Buffer.concat([iv, body, cipher.getAuthTag()]).toString('base64url');
    return sealed.length <= MAX_SEALED_CHARACTERS ? sealed : null;
  }

  open(sealed: unknown, caller: Caller): UnsentForm | null {
    if (typeof sealed !== 'string') return null;
    const bytes = Buffer.from(sealed, 'base64url');
    try {
      const iv = bytes.subarray(0, IV_BYTES);
      const cipher = createDecipheriv(CIPHER, this.sessions.keyOf(caller), iv);
      cipher.setAuthTag(bytes.subarray(-TAG_BYTES));
      const body = [cipher.update(bytes.subarray(IV_BYTES, -TAG_BYTES)), cipher.final()];
      const text = inflateRawSync(Buffer.concat(body)).toString();
      const [expiresAt, form] = JSON.parse(text) as [number, UnsentForm];
      return expiresAt > Date.now() ? form : null;
    } catch {
      // It was sealed for another token, or the address is damaged.
      return null;
    }
  }
}
