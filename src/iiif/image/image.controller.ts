import { applyDecorators, Controller, Get, Req, UseFilters, UseInterceptors } from '@nestjs/common';
import { ApiExcludeEndpoint, ApiParam, ApiQuery, ApiTags } from '@nestjs/swagger';
import type { Request } from 'express';
import { CollectionAccess } from '../../collections/public/collection-access.js';
import { fileNotFound, isFileId } from '../../files/file-id.js';
import { FileLookup } from '../../files/file-lookup.js';
import { percentDecode } from '../../http/percent-decode.js';
import type { Representation } from '../../http/representation.js';
import { ConditionalInterceptor } from '../../media/conditional.interceptor.js';
import { CrossOriginProblemFilter } from '../../media/cross-origin-problem.filter.js';
import { FileAccess } from '../../media/file-access.js';
import { MediaService } from '../../media/media.service.js';
import { RangeInterceptor } from '../../media/range.interceptor.js';
import { requestTarget } from '../../media/request-target.js';
import { Documented } from '../../platform/api/openapi.js';
import { PublicUrl } from '../../platform/config/public-url.js';
import { nothingServedHere } from '../../platform/errors/common-problems.js';
import { parseIdentifier, serviceUrl } from './identifier.js';
import { ImageService } from './image.service.js';

const ACTIONS = ['', '/info.json', '/:region/:size/:rotation/:name'];

const PARAMETERS = {
  id: "a file's id; for a later page of a TIFF, with a semicolon and its number; for a private file, with a colon and its link's token",
  region: 'full, square, x,y,w,h or pct:x,y,w,h',
  size: 'max, "w,", ",h", "w,h", "!w,h" or pct:n; with ^ in front to enlarge',
  rotation: '0, 90, 180 or 270; with ! in front to mirror',
  name: 'default, color, gray or bitonal, and then .jpg, .png or .webp',
};

const DocumentedImage = (summary: string, names: (keyof typeof PARAMETERS)[]): MethodDecorator =>
  applyDecorators(
    Documented(summary, 200),
    ...names.map((name) => ApiParam({ name, type: String, description: PARAMETERS[name] })),
    ApiQuery({ name: 'token', type: String, required: false, description: "from a file's link" }),
  );

@Controller()
@UseInterceptors(ConditionalInterceptor, RangeInterceptor)
@UseFilters(CrossOriginProblemFilter)
@ApiTags('IIIF')
export class ImageController {
  constructor(
    private readonly media: MediaService,
    private readonly lookup: FileLookup,
    private readonly files: FileAccess,
    private readonly collections: CollectionAccess,
    private readonly images: ImageService,
    private readonly publicUrl: PublicUrl,
  ) {}

  @Get('iiif/3/:id/:region/:size/:rotation/:name')
  @DocumentedImage('Get a region of a picture', ['id', 'region', 'size', 'rotation', 'name'])
  image(@Req() request: Request): Promise<Representation> {
    return this.ofFile(request);
  }

  @Get('iiif/3/:id/info.json')
  @DocumentedImage("Get a picture's IIIF image information", ['id'])
  info(@Req() request: Request): Promise<Representation> {
    return this.ofFile(request);
  }

  @Get('iiif/3/:id')
  @ApiExcludeEndpoint()
  ofFile(@Req() request: Request): Promise<Representation> {
    return this.media.aliasOr(request, async () => {
      const { segments: all, query } = splitTarget(request);
      const [, , identifier = '', ...segments] = all;
      const { fileId, page, token: inPath } = parseIdentifier(identifier);
      if (!isFileId(fileId)) throw nothingServedHere();
      const offered = inPath ?? query.get('token');
      const file = await this.lookup.byId(fileId);
      const grant = file && (await this.files.check(file, offered, request.headers.authorization));
      if (!file || !grant) throw fileNotFound(fileId);
      const token = grant.kind === 'link' ? offered : null;
      const url = serviceUrl(this.publicUrl.base, { fileId, page, token });
      return this.images.answer({ file, page, grant, url, segments, incoming: request });
    });
  }

  /** The same service below a collection, where its link opens its private files. */
  @Get(ACTIONS.map((action) => `collections/:id/iiif/3/:fileId${action}`))
  @ApiExcludeEndpoint()
  inCollection(@Req() request: Request): Promise<Representation> {
    return this.media.aliasOr(request, async () => {
      const [, collection = '', , , identifier = '', ...segments] = splitTarget(request).segments;
      const { fileId, page, token } = parseIdentifier(identifier);
      if (!isFileId(fileId) || token !== null) throw nothingServedHere();
      const { authorization } = request.headers;
      const granted = await this.collections.file(collection, { fileId }, { authorization });
      const base = `${this.publicUrl.base}/collections/${collection}`;
      const url = serviceUrl(base, { fileId, page, token });
      return this.images.answer({ ...granted, page, url, segments, incoming: request });
    });
  }
}

/** From what the client sent, since Express has changed a path that it cannot decode. */
function splitTarget(request: Request): { segments: string[]; query: URLSearchParams } {
  const { pathAndQuery, query } = requestTarget(request.originalUrl, undefined);
  const path = pathAndQuery.replace(/\/?(\?.*)?$/s, '');
  return {
    segments: path.split('/').slice(1).map(percentDecode),
    query: new URLSearchParams(query),
  };
}
