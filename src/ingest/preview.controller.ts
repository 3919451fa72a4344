import { finished } from 'node:stream/promises';
import { Post, Query, Req, Res } from '@nestjs/common';
import { ApiProduces } from '@nestjs/swagger';
import type { Request, Response } from 'express';
import { z } from 'zod';
import { ApiController } from '../platform/auth/api-controller.js';
import { flag } from '../platform/api/fields.js';
import { Documented, TakesBytes } from '../platform/api/openapi.js';
import { requestBody } from '../platform/api/request-body.js';
import { Settings } from '../platform/config/settings.js';
import { isProblem } from '../platform/errors/problem.js';
import { DeferrableBody } from './deferrable-body.js';
import { parseMapping } from './dialects/mapping.js';
import { defaultLimits } from './limits.js';
import type { ManifestSummary } from './manifest.js';
import { readManifest, type ReadOptions } from './read-manifest.js';

const NDJSON = 'application/x-ndjson';
/** A client that reads nothing for this long may not read until it has sent its whole body. */
const STALL_MS = 200;
/** Node's default high-water mark is less than one block's output, so every block would wait. */
const MAX_UNSENT_BYTES = 512 * 1024;

const previewQuery = z.strictObject({
  mapping: z
    .string()
    .optional()
    .describe('JSON { entry, fields } for a format that is not built in'),
  linked: flag.optional().describe('also gives the files that the manifest only points to'),
});

@ApiController('manifests', 'Ingest')
export class PreviewController {
  constructor(private readonly settings: Settings) {}

  @Post('preview')
  @TakesBytes('manifest')
  @ApiProduces(NDJSON)
  @Documented('Read a manifest and touch no source: a line for each entry, then a summary', 200)
  async preview(
    @Query({ schema: previewQuery }) query: z.infer<typeof previewQuery>,
    @Req() request: Request,
    @Res() response: Response,
  ): Promise<void> {
    const mapping = query.mapping ? parseMapping(query.mapping) : undefined;
    const { chunks } = await requestBody(request, 'manifest', ['mapping', 'linked']);
    const body = new DeferrableBody(chunks, this.settings.dataDir, defaultLimits.manifestBytes);
    response.status(200).setHeader('Content-Type', `${NDJSON}; charset=utf-8`);
    try {
      const summary = await sendEntries(body, { mapping, linked: query.linked }, response);
      response.write(`${JSON.stringify({ summary })}\n`);
    } finally {
      await body.close();
    }
    // After a fault the client may still be sending, and would lose the answer if we hung up.
    request.unpipe().resume();
    if (!response.shouldKeepAlive) await finished(request);
    response.end();
  }
}

async function sendEntries(
  body: DeferrableBody,
  options: ReadOptions,
  response: Response,
): Promise<ManifestSummary> {
  const clientLeft = new AbortController();
  response.once('close', () => clientLeft.abort());
  const reading = readManifest(body, { ...options, signal: clientLeft.signal });
  try {
    for await (const entries of reading) {
      let lines = '';
      for (const entry of entries) lines += `{"entry":${JSON.stringify(entry)}}\n`;
      response.write(lines);
      if (response.writableLength > MAX_UNSENT_BYTES) await waitForClient(response, body);
    }
    return reading.summary();
  } catch (error) {
    if (!response.headersSent || !isProblem(error)) throw error;
    const { code, detail } = error;
    return { ...reading.summary(), outcome: 'error', error: { code, detail, line: null } };
  }
}

async function waitForClient(response: Response, body: DeferrableBody): Promise<void> {
  if (await drains(response, STALL_MS)) return;
  await body.spoolRest();
  await drains(response);
}

/** Also true once the client has left, since there is then nothing to wait for. */
function drains(response: Response, withinMs?: number): Promise<boolean> {
  if (response.destroyed || !response.writableNeedDrain) return Promise.resolve(true);
  return new Promise((resolve) => {
    const settle = (timedOut?: unknown): void => {
      clearTimeout(timer);
      response.off('drain', settle).off('close', settle);
      resolve(timedOut !== true);
    };
    const timer = withinMs === undefined ? undefined : setTimeout(settle, withinMs, true);
    response.on('drain', settle).on('close', settle);
  });
}
