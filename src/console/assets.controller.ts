import { Controller, Get, Param, UseInterceptors } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import { ONE_YEAR } from '../http/cache-policy.js';
import type { Representation } from '../http/representation.js';
import { ConditionalInterceptor } from '../media/conditional.interceptor.js';
import { fromBuffer } from '../media/library/representations.js';
import { Problem } from '../platform/errors/problem.js';
import { assetFiles } from './asset-files.js';

@Controller('console/assets')
@UseInterceptors(ConditionalInterceptor)
@ApiExcludeController()
export class AssetsController {
  /** During a rolling upgrade, a page may ask for another version. It gets this one, uncached. */
  @Get(':version/:name')
  serve(@Param('version') asked: string, @Param('name') name: string): Representation {
    const { version, contents } = assetFiles();
    const content = contents.get(name);
    if (!content) throw new Problem('not_found', 'The console has no such asset.');
    const maxAge = asked === version ? ONE_YEAR : 0;
    return fromBuffer(content, { name, disposition: 'inline', maxAge, immutable: true });
  }
}
