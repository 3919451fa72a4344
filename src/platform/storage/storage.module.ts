import { Module, type OnApplicationShutdown } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import { BlobStore } from './blob-store.js';
import { openStore } from './open-store.js';
import { Roots } from './roots.js';

@Module({
  providers: [
    { provide: BlobStore, useFactory: openStore, inject: [Settings] },
    { provide: Roots, useFactory: ({ roots }: Settings) => new Roots(roots), inject: [Settings] },
  ],
  exports: [BlobStore, Roots],
})
export class StorageModule implements OnApplicationShutdown {
  constructor(private readonly store: BlobStore) {}

  onApplicationShutdown(): Promise<void> {
    return this.store.close();
  }
}
