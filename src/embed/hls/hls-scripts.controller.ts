import { readFile } from 'node:fs/promises';
import { Controller, Get, Param, Req, UseFilters, UseInterceptors } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import type { Request } from 'express';
import type { Representation } from '../../http/representation.js';
import { ConditionalInterceptor } from '../../media/conditional.interceptor.js';
import { CrossOriginProblemFilter } from '../../media/cross-origin-problem.filter.js';
import { fromBuffer } from '../../media/library/representations.js';
import { MediaService } from '../../media/media.service.js';
import { nothingServedHere } from '../../platform/errors/common-problems.js';

const FOLDER = 'collections/player';
export const HLS_PLAYER_PATH = `/${FOLDER}/hls-player.js`;

/** Their addresses stay in people's pages, so they name no version and are not cached for long. */
const MAX_AGE = 86_400;

const SCRIPTS = new Map([
  ['hls-player.js', './assets/hls-player.js'],
  ['hls.js', 'hls.js/dist/hls.min.mjs'],
]);

/** The scripts that the markup of a playlist loads. */
@Controller(FOLDER)
@UseInterceptors(ConditionalInterceptor)
@UseFilters(CrossOriginProblemFilter)
@ApiExcludeController()
export class HlsScriptsController {
  private readonly loaded = new Map<string, Representation>();

  constructor(private readonly media: MediaService) {}

  @Get(':name')
  serve(@Param('name') name: string, @Req() request: Request): Promise<Representation> {
    const own = async (): Promise<Representation> => this.loaded.get(name) ?? this.load(name);
    return SCRIPTS.has(name) ? own() : this.media.aliasOr(request, own);
  }

  private async load(name: string): Promise<Representation> {
    const specifier = SCRIPTS.get(name);
    if (specifier === undefined) throw nothingServedHere();
    const bytes = await readFile(new URL(import.meta.resolve(specifier)));
    const script = fromBuffer(bytes, { name, disposition: 'inline', cors: true, maxAge: MAX_AGE });
    this.loaded.set(name, script);
    return script;
  }
}
