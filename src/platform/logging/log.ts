import type { LoggerService } from '@nestjs/common';
import { destination, pino, stdTimeFunctions, type Logger } from 'pino';
import { errorCode, errorMessage } from '../errors/problem.js';

type Fields = Record<string, unknown> & { error?: unknown };

/** One JSON line for each event. Pass an error as the field `error`. */
export class Log {
  private readonly logger: Logger;

  constructor(level: string) {
    const output = destination({ fd: 1, sync: true, maxLength: 1024 * 1024 });
    // A log on a full disk must not stop the service.
    output.on('error', () => undefined);
    this.logger = pino(
      {
        level,
        base: undefined,
        timestamp: stdTimeFunctions.isoTime,
        formatters: { level: (label) => ({ level: label }) },
        serializers: { error: describeError },
      },
      output,
    );
  }

  get isDebug(): boolean {
    return this.logger.isLevelEnabled('debug');
  }

  debug(message: string, fields: Fields = {}): void {
    this.logger.debug(fields, message);
  }

  info(message: string, fields: Fields = {}): void {
    this.logger.info(fields, message);
  }

  warn(message: string, fields: Fields = {}): void {
    this.logger.warn(fields, message);
  }

  error(message: string, fields: Fields = {}): void {
    this.logger.error(fields, message);
  }

  /** Nest lists every module and route as it starts, which is detail. */
  forNest(): LoggerService {
    return {
      log: (message: unknown) => this.debug(String(message)),
      warn: (message: unknown) => this.warn(String(message)),
      error: (error: unknown) => this.error(errorMessage(error), { error }),
    };
  }
}

/** Only these members: a driver's error also holds the query's values, which may be secret. */
function describeError(error: unknown): Record<string, unknown> {
  if (!(error instanceof Error)) return { message: String(error) };
  return {
    code: errorCode(error),
    message: errorMessage(error),
    stack: error.name === 'Problem' ? undefined : error.stack,
    cause: error.cause === undefined ? undefined : errorMessage(error.cause),
  };
}
