import type { Server } from 'node:http';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import { findingKinds, type AuditRow } from '../../audit/audit.entity.js';
import { AuditsRepository } from '../../audit/audits.repository.js';
import { BlobsRepository } from '../../files/blobs/blobs.repository.js';
import { BatchesRepository } from '../../ingest/batches.repository.js';
import { IngestsRepository } from '../../ingest/ingests.repository.js';
import { MediaStats } from '../../media/media-stats.js';
import { VariantsService } from '../../variants/variants.service.js';
import { answerOf } from './answer-of.js';
import { countsOf, sumOf, type ServingCounts } from './serving-counts.js';
import { Traffic } from './traffic.js';

type Sample = [value: number, labels?: Record<string, string | number>];

/** Reads the counts that each part keeps for itself, so that serving pays nothing for labels. */
@Injectable()
export class Metrics implements OnModuleInit {
  private readonly registry = new Registry();
  private readonly traffic = new Traffic();
  private ofOthers?: () => Promise<ServingCounts>;
  /** Of all processes, at the latest reading. */
  private counts = sumOf([]);

  constructor(
    private readonly adapterHost: HttpAdapterHost,
    private readonly ingests: IngestsRepository,
    private readonly batches: BatchesRepository,
    private readonly audits: AuditsRepository,
    private readonly blobs: BlobsRepository,
    private readonly media: MediaStats,
    private readonly variants: VariantsService,
  ) {}

  onModuleInit(): void {
    const { variants } = this;
    this.traffic.watch(this.adapterHost.httpAdapter.getHttpServer() as Server);
    collectDefaultMetrics({ register: this.registry });

    const count = (name: string): number => this.counts.counters[name] ?? 0;
    const level = (name: string): number => this.counts.gauges[name] ?? 0;
    this.counter('http_requests_total', 'Requests that have ended.', ['area', 'status'], () =>
      Object.entries(this.counts.requests).map(([key, requests]): Sample => {
        const [area = '', status = ''] = key.split(' ');
        return [requests, { area, status }];
      }),
    );
    this.counter('http_bytes_total', 'Bytes on the wire, with headers.', ['direction'], () => [
      [count('bytesRead'), { direction: 'in' }],
      [count('bytesWritten'), { direction: 'out' }],
    ]);
    this.gauge('http_connections', 'Open connections.', [], () => [[level('connections')]]);
    this.counter('media_bytes_total', 'Bytes of files and variants sent.', [], () => [
      [count('bytesSent')],
    ]);
    this.counter('cache_hits_total', 'Reads that a cache answered.', ['cache'], () => [
      ...byCache(count('cacheHits'), count('variantHits')),
      [count('answersReplayed'), { cache: 'answers' }],
    ]);
    this.counter('cache_misses_total', 'Reads that a cache could not answer.', ['cache'], () => [
      ...byCache(count('cacheMisses'), variants.statistics().misses),
      [count('answersDecided'), { cache: 'answers' }],
    ]);
    this.gauge('cache_bytes', 'What a cache holds.', ['cache'], () =>
      byCache(level('cacheBytes'), variants.statistics().cacheBytes),
    );
    this.gauge('processes', 'The first process and the media processes.', [], () => [
      [level('processes')],
    ]);
    this.gauge('resident_bytes', 'Resident memory of those processes.', [], () => [
      [level('residentBytes')],
    ]);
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

  /** Adds what other processes of this node have served. */
  include(ofOthers: () => Promise<ServingCounts>): void {
    this.ofOthers = ofOthers;
  }

  /** In Prometheus's text format. */
  async read(): Promise<string> {
    const others = this.ofOthers ? [await this.ofOthers()] : [];
    const own = countsOf(this.traffic, this.media, this.variants.statistics().hits);
    this.counts = sumOf([own, ...others]);
    return this.registry.metrics();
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
      batches: this.batches.count(),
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
