import pg from 'pg';
import { errorCode, errorMessage } from '../errors/problem.js';
import { TLS_PARAMETERS, tlsChoices, type Tls } from './postgres-tls.js';

export const CONNECT_TIMEOUT_MS = 5000;

/** For the error of a lost connection. Whoever uses the connection next is told. */
export function ignore(): void {}

/** How every connection to the server is made. */
export class PostgresConnector {
  private readonly address: string;
  private readonly parameters: URLSearchParams;
  /** What last worked. */
  private ssl: Tls = { rejectUnauthorized: true };

  constructor(url: string) {
    // As text, since a URL that names a socket folder in place of a host is none to `new URL`.
    const [, base = url, query = ''] = /^([^?]*)\?([^#]*)/.exec(url) ?? [];
    const pairs = query.split('&');
    const others = pairs.filter((pair) => !TLS_PARAMETERS.includes(pair.replace(/=.*/, '')));
    this.address = `${base}?${others.join('&')}`;
    // The last value of a name counts.
    this.parameters = new URLSearchParams(Object.fromEntries(new URLSearchParams(query)));
  }

  /** Call it after a probe has succeeded. */
  config(): pg.ClientConfig {
    return this.configWith(this.ssl);
  }

  /**
   * Asks the server a question on a new connection. It reads the certificates and chooses between
   * TLS and none anew, so a probe after each failure to connect follows any change of those.
   */
  async probe(): Promise<void> {
    const failures: Error[] = [];
    for (const ssl of this.choices()) {
      const client = new pg.Client({ ...this.configWith(ssl), query_timeout: CONNECT_TIMEOUT_MS });
      try {
        await client.on('error', ignore).connect();
        await client.query('SELECT 1');
        this.ssl = ssl;
        return;
      } catch (error) {
        // A server that is away, full or starting says nothing about TLS.
        const isPassing = /^(ECONNREFUSED|53|57)/.test(errorCode(error) ?? '');
        if (isPassing || /timeout/.test(errorMessage(error))) throw error;
        failures.push(error as Error);
      } finally {
        client.end().catch(ignore);
      }
    }
    // The server's own words, such as a wrong password, say more than the driver's.
    const answers = failures.filter((failure) => failure instanceof pg.DatabaseError);
    const told = answers.length > 0 ? answers : failures;
    const message = [...new Set(told.map(errorMessage))].join('; then: ');
    throw Object.assign(told[0] ?? new Error(), { message });
  }

  private choices(): Tls[] {
    const { host } = new pg.Client({ connectionString: this.address, ssl: true });
    return host.startsWith('/') ? [false] : tlsChoices(this.parameters);
  }

  /** It holds no setting of the server's, since PgBouncer refuses a client that sends one. */
  private configWith(ssl: Tls): pg.ClientConfig {
    return {
      connectionString: this.address,
      ssl,
      ...(this.parameters.has('sslnegotiation') && {
        sslnegotiation: this.parameters.get('sslnegotiation') as 'direct',
      }),
      application_name: 'stowage',
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
    };
  }
}
