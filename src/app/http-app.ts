import 'reflect-metadata';
import type { DynamicModule, Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { FastExpressAdapter } from '../media/fast-express.adapter.js';
import { PROBLEM_FORM } from '../platform/api/send-problem.js';
import type { Settings } from '../platform/config/settings.js';
import type { Log } from '../platform/logging/log.js';
import { problemPage } from './problem-page.js';
import { RootModule } from './root.module.js';

/** Sets Nest and Express up the same way in every process. */
export async function createHttpApp(
  module: Type | DynamicModule,
  settings: Settings,
  log: Log,
): Promise<NestExpressApplication> {
  const adapter = new FastExpressAdapter();
  // `/API/logo.png` can be an old address.
  adapter.set('case sensitive routing', true);
  adapter.set('trust proxy', settings.trustedProxies);
  adapter.set(PROBLEM_FORM, problemPage);
  // Nest would log a failure to start as well as throw it, and the caller words that better.
  const options = { logger: false, bodyParser: false, abortOnError: false } as const;
  const root = RootModule.of(module, settings);
  const app = await NestFactory.create<NestExpressApplication>(root, adapter, options);
  app.useLogger(log.forNest());
  return app;
}
