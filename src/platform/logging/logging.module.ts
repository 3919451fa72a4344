import { Module } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import { Log } from './log.js';

@Module({
  providers: [
    { provide: Log, useFactory: ({ logLevel }: Settings) => new Log(logLevel), inject: [Settings] },
  ],
  exports: [Log],
})
export class LoggingModule {}
