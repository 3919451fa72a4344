import type { Server } from 'node:http';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import { findingKinds, type AuditRow } from '../../audit/audit.entity.js';
import { AuditsRepository } from '../../audit/audits.repository.js';
import { BlobsRepository } from '../../files/blobs/blobs.repository.js';
import { IngestsRepository } from '../../ingest/ingests.repository.js';
import { MediaStats } from '../../media/media-stats.js';
import { VariantsService } from '../../variants/variants.service.js';
import { answerOf } from './answer-of.js';
import { Traffic } from './traffic.js';

type Sample = [value: number, labels?: Record<string, string | number>];

/** Reads the counts that each part keeps for itself, so that serving pays nothing for labels. */
@Injectable()
export class Metrics implements OnModuleInit {
  readonly registry = new Registry();
  private readonly traffic = new Traffic();

  constructor(
    private readonly adapterHost: HttpAdapterHost,
    private readonly ingests: IngestsRepository,
    private readonly audits: AuditsRepository,
    private readonly blobs: BlobsRepository,
    private readonly media: MediaStats,
    private readonly variants: VariantsService,
  ) {}

  onModuleInit(): void {
    const { traffic, media, variants } = this;
    traffic.watch(this.adapterHost.httpAdapter.getHttpServer() as Server);
    collectDefaultMetrics({ register: this.registry });

    this.counter('http_requests_total', 'Requests that have ended.', ['area', 'status'], () =>
      [...traffic.requests].flatMap(([area, byStatus]) =>
        [...byStatus].map(([status, count]): Sample => [count, { area, status }]),
      ),
    );
    this.counter('http_bytes_total', 'Bytes on the wire, with headers.', ['direction'], () => [
      [traffic.total('bytesRead'), { direction: 'in' }],
      [traffic.total('bytesWritten'), { direction: 'out' }],
    ]);
    this.gauge('http_connections', 'Open connections.', [], () => [[traffic.connections]]);
    this.counter('media_bytes_total', 'Bytes of files and variants sent.', [], () => [
      [media.bytesSent],
    ]);
    this.counter('cache_hits_total', 'Reads that a cache answered.', ['cache'], () =>
      byCache(media.cacheHits, variants.statistics().hits),
    );
    this.counter('cache_misses_total', 'Reads that a cache could not answer.', ['cache'], () =>
      byCache(media.cacheMisses, variants.statistics().misses),
    );
    this.gauge('cache_bytes', 'What a cache holds.', ['cache'], () =>
      byCache(media.cacheBytes, variants.statistics().cacheBytes),
    );
    this.gauge('queue_depth', 'Work that waits or runs.', ['queue'], () => this.queueDepths());
    this.auditGauge(
      'ok_files',
      'Intact files in the latest completed audit.',
      [],
      ({ progress }) => [[progress.counts.ok]],
    );
    this.auditGauge(
      'findings',
      'Findings of the latest completed audit.',
      ['kind'],
      ({ progress: { counts } }) =>
        findingKinds.flatMap((kind): Sample[] =>
          counts[kind] === undefined ? [] : [[counts[kind], { kind }]],
        ),
    );
    this.auditGauge(
      'completed_timestamp_seconds',
      'When the latest audit was completed.',
      [],
      ({ finishedAt }) => [[(finishedAt ?? 0) / 1000]],
    );
  }

  /** It has no sample before the first audit, or during an outage. */
  private auditGauge(
    name: string,
    help: string,
    labelNames: string[],
    read: (audit: AuditRow) => Sample[],
  ): void {
    this.gauge(`audit_${name}`, help, labelNames, async () => {
      const audit = await answerOf(this.audits.latestCompleted());
      return audit ? read(audit) : [];
    });
  }

  /** During an outage the other metrics matter most, so a count that fails is left out. */
  private async queueDepths(): Promise<Sample[]> {
    // Over all nodes. Each count is of a small table or follows an index.
    const queues = {
      ingests: this.ingests.countUnfinished(),
      batches: this.ingests.countBatches(),
      audits: this.audits.countUnfinished(),
      sweep: this.blobs.countDoomed(),
    };
    const counts = Object.entries(queues).map(async ([queue, count]): Promise<Sample[]> => {
      const depth = await answerOf(count);
      return depth === null ? [] : [[depth, { queue }]];
    });
    const renders: Sample = [this.variants.statistics().waiting, { queue: 'variants' }];
    return [...(await Promise.all(counts)).flat(), renders];
  }

  private counter(name: string, help: string, labelNames: string[], read: () => Sample[]): void {
    new Counter({
      name: `stowage_${name}`,
      help,
      labelNames,
      registers: [this.registry],
      collect() {
        this.reset();
        for (const [value, labels = {}] of read()) this.inc(labels, value);
      },
    });
  }

  private gauge(
    name: string,
    help: string,
    labelNames: string[],
    read: () => Sample[] | Promise<Sample[]>,
  ): void {
    new Gauge({
      name: `stowage_${name}`,
      help,
      labelNames,
      registers: [this.registry],
      async collect() {
        const samples = await read();
        this.reset();
        // A gauge without labels would be 0 after a reset.
        this.remove({});
        for (const [value, labels = {}] of samples) this.set(labels, value);
      },
    });
  }
}

function byCache(memory: number, variants: number): Sample[] {
  return [
    [memory, { cache: 'memory' }],
    [variants, { cache: 'variants' }],
  ];
}
