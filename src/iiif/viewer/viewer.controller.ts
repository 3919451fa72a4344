import { Controller, Get, Param, Req, UseFilters, UseInterceptors } from '@nestjs/common';
import { ApiExcludeEndpoint, ApiTags } from '@nestjs/swagger';
import type { Request } from 'express';
import { z } from 'zod';
import { CollectionAccess, type Visit } from '../../collections/public/collection-access.js';
import { ONE_YEAR } from '../../http/cache-policy.js';
import type { Representation } from '../../http/representation.js';
import { ConditionalInterceptor } from '../../media/conditional.interceptor.js';
import { CrossOriginProblemFilter } from '../../media/cross-origin-problem.filter.js';
import { fromBuffer } from '../../media/library/representations.js';
import { MediaService } from '../../media/media.service.js';
import { RangeInterceptor } from '../../media/range.interceptor.js';
import { assetFolder } from '../../platform/api/asset-folder.js';
import { parseFields } from '../../platform/api/fields.js';
import { Documented } from '../../platform/api/openapi.js';
import type { Page } from '../../platform/api/paging.js';
import { PublicUrl } from '../../platform/config/public-url.js';
import { nothingServedHere } from '../../platform/errors/common-problems.js';
import { Exhibits, type Exhibit } from '../presentation/exhibits.js';
import { viewerPage } from './viewer.view.js';

const PARTS_AT_ONCE = 500;

const viewerAssets = assetFolder(new URL('assets', import.meta.url), {
  'openseadragon.js': 'openseadragon/build/openseadragon/openseadragon.min.js',
});

const pageQuery = z.object({
  cursor: z.string().optional(),
  first: z.coerce
    .number()
    .int()
    .min(1)
    .max(2 ** 30)
    .default(1),
});

const PAGE_FIELDS = {
  // Any page may frame it. OpenSeadragon adds a style element, and both libraries start workers.
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; " +
    "img-src 'self' blob: data:; media-src 'self' blob:; connect-src 'self'; worker-src blob:; " +
    "base-uri 'none'; form-action 'none'",
  // Its address may hold a link's token.
  'Referrer-Policy': 'no-referrer',
};

@Controller()
@UseInterceptors(ConditionalInterceptor, RangeInterceptor)
@UseFilters(CrossOriginProblemFilter)
@ApiTags('Collections')
export class ViewerController {
  constructor(
    private readonly media: MediaService,
    private readonly access: CollectionAccess,
    private readonly exhibits: Exhibits,
    private readonly publicUrl: PublicUrl,
  ) {}

  @Get('collections/:id')
  @Documented("Get a collection's viewer page", 200)
  page(@Param('id') segment: string, @Req() request: Request): Promise<Representation> {
    return this.media.aliasOr(request, async () => {
      const visit = await this.access.visit(segment, request.headers.authorization);
      const { cursor, first } = parseFields(pageQuery, request.query);
      const { items, nextCursor } = await this.exhibitsAfter(visit, cursor);
      const { base } = this.publicUrl;
      const up = request.path.endsWith('/') ? '../..' : '..';
      const isPrivate = visit.grant.kind !== 'public';
      const page = viewerPage({
        ...visit.collection,
        url: visit.base,
        exhibits: items,
        first,
        nextCursor,
        isPrivate,
        assets: `${up}/iiif/viewer/${viewerAssets().version}`,
        local: (url) => up + url.slice(base.length),
      });
      // With no lifetime, so that a file that is made private leaves it at once.
      return fromBuffer(Buffer.from(page.render()), {
        type: 'text/html; charset=utf-8',
        disposition: 'inline',
        cors: true,
        private: isPrivate,
        headers: PAGE_FIELDS,
      });
    });
  }

  /** During a rolling upgrade, a page may ask for another version. It gets this one, uncached. */
  @Get('iiif/viewer/:version/:name')
  @ApiExcludeEndpoint()
  asset(
    @Param('version') asked: string,
    @Param('name') name: string,
    @Req() request: Request,
  ): Promise<Representation> | Representation {
    const { version, contents } = viewerAssets();
    const own = (): Representation => {
      const content = contents.get(name);
      if (!content) throw nothingServedHere();
      const policy = { maxAge: asked === version ? ONE_YEAR : 0, immutable: true };
      return fromBuffer(content, { ...policy, name, disposition: 'inline', cors: true });
    };
    return asked === version ? own() : this.media.aliasOr(request, own);
  }

  /** It takes fewer parts if they have many pages, but never a piece of one. */
  private async exhibitsAfter(
    visit: Visit,
    cursor?: string,
    limit = PARTS_AT_ONCE,
  ): Promise<Page<Exhibit>> {
    const { items: parts, nextCursor } = await this.access.parts(visit, { limit, cursor });
    const items: Exhibit[] = [];
    for (const [taken, part] of parts.entries()) {
      if (items.length >= PARTS_AT_ONCE) return this.exhibitsAfter(visit, cursor, taken);
      items.push(...(await this.exhibits.pagesOf(visit, part)));
    }
    return { items, nextCursor };
  }
}
