import { Controller, Get, Module, type NestInterceptor, UseInterceptors } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { onTestFinished } from 'vitest';
import { ConditionalInterceptor, RangeInterceptor } from '../../src/index.js';

interface StockApp {
  url: string;
  port: number;
  errors: string[];
}

interface Setup {
  interceptors?: (NestInterceptor | (new () => NestInterceptor))[];
  configure?: (app: NestExpressApplication) => void;
}

/** A Nest application with none of Stowage's filters or adapters, whose one route is `handle`. */
export async function stockApp(handle: () => unknown, setup: Setup = {}): Promise<StockApp> {
  const { interceptors = [ConditionalInterceptor, RangeInterceptor], configure } = setup;
  class OnlyController {
    handle() {
      return handle();
    }
  }
  const { prototype } = OnlyController;
  Get()(prototype, 'handle', Object.getOwnPropertyDescriptor(prototype, 'handle')!);
  UseInterceptors(...interceptors)(OnlyController);
  Controller()(OnlyController);
  class AppModule {}
  Module({ controllers: [OnlyController] })(AppModule);

  const errors: string[] = [];
  const logger = { log() {}, warn() {}, error: (error: unknown) => errors.push(String(error)) };
  const options = { logger, forceCloseConnections: true };
  const app = await NestFactory.create<NestExpressApplication>(AppModule, options);
  configure?.(app);
  await app.listen(0, '127.0.0.1');
  onTestFinished(() => app.close());
  const url = await app.getUrl();
  return { url: `${url}/`, port: Number(new URL(url).port), errors };
}
