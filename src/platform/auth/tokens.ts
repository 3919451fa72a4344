import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as parse from '../config/parsers.js';
import { StartupError, type Settings } from '../config/settings.js';
import { errorMessage } from '../errors/problem.js';

export type Role = 'admin' | 'link';

export const tokenPath = (dataDir: string): string => join(dataDir, 'token');

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** The two tokens that the settings give. `Callers` also knows the named ones. */
export class Tokens {
  private readonly digests: [Role, Buffer][];

  constructor(
    readonly admin: string,
    link: string | null,
  ) {
    this.digests = [['admin', digest(admin)]];
    if (link !== null) this.digests.push(['link', digest(link)]);
  }

  static load({ token, linkToken, dataDir }: Settings): Tokens {
    return new Tokens(token ?? keptToken(tokenPath(dataDir)), linkToken);
  }

  /** Digests are compared, so that neither a token's text nor its length shows in the timing. */
  roleOf(token: string): Role | null {
    const offered = digest(token);
    return this.digests.find(([, known]) => timingSafeEqual(known, offered))?.[0] ?? null;
  }
}

function keptToken(path: string): string {
  if (!existsSync(path)) {
    writeFileSync(`${path}.new`, `${randomBytes(24).toString('hex')}\n`, {
      mode: 0o600,
      flush: true,
    });
    renameSync(`${path}.new`, path);
  }
  try {
    return parse.token(readFileSync(path, 'utf8').trim());
  } catch (error) {
    throw new StartupError(
      `The token in ${path} cannot be used: ${errorMessage(error)}. Remove the file to get a new one.`,
    );
  }
}
