import { Module, type OnApplicationShutdown } from '@nestjs/common';
import { Settings } from '../../platform/config/settings.js';
import { Downloader } from './downloader.js';

function downloaderFor(settings: Settings): Downloader {
  return new Downloader({
    allowedHosts: settings.fetchHosts,
    perHost: settings.fetchPerHost,
    timeoutMs: settings.fetchTimeout * 1000,
    insecureHosts: settings.fetchInsecureHosts,
    proxyVariables: process.env,
    trustProxy: settings.fetchTrustProxy,
  });
}

@Module({
  providers: [{ provide: Downloader, useFactory: downloaderFor, inject: [Settings] }],
  exports: [Downloader],
})
export class DownloaderModule implements OnApplicationShutdown {
  constructor(private readonly downloader: Downloader) {}

  onApplicationShutdown(): Promise<void> {
    return this.downloader.close();
  }
}
