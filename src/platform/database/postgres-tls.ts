import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';

// The driver reads `sslmode` differently from libpq, which psql uses, so these are read here.
// See "SSL Support" in libpq's manual.

export const TLS_PARAMETERS = [
  ...['ssl', 'sslmode', 'sslrootcert', 'sslcrl', 'sslcert', 'sslkey', 'sslpassword'],
  ...['sslnegotiation', 'uselibpqcompat'],
];

/** `false` is no TLS. */
export type Tls = ConnectionOptions | false;

/** The driver's own spellings. */
const MODE_OF_SSL: Record<string, string | undefined> = { 0: 'disable', 'no-verify': 'no-verify' };

/** The ways to connect that a URL's parameters allow, in the order in which to try them. */
export function tlsChoices(parameters: URLSearchParams): Tls[] {
  const valueOf = (name: string): string | undefined =>
    [parameters.get(name), process.env[`PG${name.toUpperCase()}`]].find(Boolean) ?? undefined;
  // libpq passes over a named file that is missing, which would turn verification off unseen.
  const fileOf = (name: string, usualName: string): Buffer | undefined => {
    const usual = join(homedir(), '.postgresql', usualName);
    const path = valueOf(name) ?? (existsSync(usual) ? usual : undefined);
    return path === undefined ? undefined : readFileSync(path);
  };

  const trustsSystem = valueOf('sslrootcert') === 'system';
  const mode =
    modeInUrl(parameters) ?? valueOf('sslmode') ?? (trustsSystem ? 'verify-full' : 'prefer');
  if (mode === 'disable') return [false];
  if (trustsSystem && mode !== 'verify-full') {
    throw new Error(`sslrootcert=system needs sslmode=verify-full, not ${mode}.`);
  }

  const ca = trustsSystem ? undefined : fileOf('sslrootcert', 'root.crt');
  const unverified = {
    cert: fileOf('sslcert', 'postgresql.crt'),
    key: fileOf('sslkey', 'postgresql.key'),
    passphrase: parameters.get('sslpassword') ?? undefined,
    rejectUnauthorized: false,
  };
  const crl = ca && fileOf('sslcrl', 'root.crl');
  const byName = { ...unverified, ca, crl, rejectUnauthorized: true };
  const byAuthority = ca && { ...byName, checkServerIdentity: () => undefined };
  switch (mode) {
    case 'allow':
      return [false, byAuthority ?? unverified];
    case 'prefer':
      return [byAuthority ?? unverified, false];
    case 'require':
      return [byAuthority ?? unverified];
    case 'verify-ca':
      // Node's authorities sign for anyone, so with them only the name proves something.
      return [byAuthority ?? byName];
    case 'verify-full':
      return [byName];
    case 'no-verify':
      return [unverified];
    default:
      throw new Error(
        `sslmode must be disable, allow, prefer, require, verify-ca or verify-full, not "${mode}".`,
      );
  }
}

/** A URL that asks for TLS and names no mode has always been verified, and stays so. */
function modeInUrl(parameters: URLSearchParams): string | undefined {
  const [mode, ssl] = [parameters.get('sslmode'), parameters.get('ssl')];
  if (mode) return mode;
  if (ssl) return MODE_OF_SSL[ssl] ?? 'verify-full';
  const asksForTls =
    ['sslrootcert', 'sslcert', 'sslkey'].some((name) => parameters.get(name)) ||
    parameters.get('sslnegotiation') === 'direct';
  return asksForTls ? 'verify-full' : undefined;
}
