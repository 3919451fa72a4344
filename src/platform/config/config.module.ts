import { Module, type DynamicModule } from '@nestjs/common';
import { PublicUrl } from './public-url.js';
import { Settings } from './settings.js';

/** Global, because settings arrive at run time and so no other module could name this one. */
@Module({})
export class ConfigModule {
  static with(settings: Settings): DynamicModule {
    const providers = [
      { provide: Settings, useValue: settings },
      { provide: PublicUrl, useValue: new PublicUrl(settings) },
    ];
    return { module: ConfigModule, global: true, providers, exports: providers };
  }
}
