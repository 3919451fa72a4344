import { Injectable } from '@nestjs/common';
import { Callers } from '../platform/auth/callers.js';
import { LinkSigner } from '../platform/auth/link-signer.js';
import { allows } from '../platform/auth/scopes.js';
import type { FileRow } from '../files/file.entity.js';
import { toSeconds } from '../http/http-date.js';
import { type MaybePromise, whenReady } from '../http/when-ready.js';

/** Why a request may read a file. A link's `expiry` is in epoch seconds. */
export type Grant = { kind: 'public' } | { kind: 'bearer' } | { kind: 'link'; expiry: number };

export const PUBLIC: Grant = { kind: 'public' };

@Injectable()
export class FileAccess {
  constructor(
    private readonly callers: Callers,
    private readonly links: LinkSigner,
  ) {}

  /** `null` if the file must seem not to exist. A bad link fails with `invalid_link`. */
  check(
    file: FileRow,
    linkToken: string | null,
    authorization: string | undefined,
  ): MaybePromise<Grant | null> {
    if (file.visibility === 'public') return PUBLIC;
    if (authorization === undefined) return this.ofLink(file, linkToken);
    return this.ofToken(authorization).then((granted) => granted ?? this.ofLink(file, linkToken));
  }

  /** The grant of a request whose token may read every file. */
  async ofToken(authorization: string | undefined): Promise<Grant | null> {
    const caller = await this.callers.byHeader(authorization);
    return caller && allows(caller, 'read') ? { kind: 'bearer' } : null;
  }

  private ofLink(file: FileRow, linkToken: string | null): MaybePromise<Grant | null> {
    if (linkToken === null) return null;
    return whenReady(this.links.verify(file, linkToken), (expiresAt): Grant => {
      return { kind: 'link', expiry: toSeconds(expiresAt) };
    });
  }
}
