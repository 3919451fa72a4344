import { Injectable } from '@nestjs/common';
import { LinkSigner } from '../platform/auth/link-signer.js';
import { Tokens } from '../platform/auth/tokens.js';
import type { FileRow } from '../files/file.entity.js';
import { toSeconds } from '../http/http-date.js';
import { type MaybePromise, whenReady } from './when-ready.js';

/** Why a request may read a file. A link's `expiry` is in epoch seconds. */
export type Grant = { kind: 'public' } | { kind: 'admin' } | { kind: 'link'; expiry: number };

export const PUBLIC: Grant = { kind: 'public' };

@Injectable()
export class FileAccess {
  constructor(
    private readonly tokens: Tokens,
    private readonly links: LinkSigner,
  ) {}

  /** `null` if the file must seem not to exist. A bad link fails with `invalid_link`. */
  check(
    file: FileRow,
    linkToken: string | null,
    authorization: string | undefined,
  ): MaybePromise<Grant | null> {
    if (file.visibility === 'public') return PUBLIC;
    const granted = this.ofToken(authorization);
    if (granted || linkToken === null) return granted;
    return whenReady(this.links.verify(file, linkToken), (expiresAt): Grant => {
      return { kind: 'link', expiry: toSeconds(expiresAt) };
    });
  }

  /** The grant of a request whose token may read every file. */
  ofToken(authorization: string | undefined): Grant | null {
    return this.tokens.roleOfHeader(authorization) === 'admin' ? { kind: 'admin' } : null;
  }
}
