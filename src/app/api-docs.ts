import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule, type OpenAPIObject } from '@nestjs/swagger';
import type { Express } from 'express';
import { PublicUrl } from '../platform/config/public-url.js';
import { catalogue } from '../platform/errors/catalogue.js';
import { version } from './version.js';

/** Call it after `init`. */
export function serveApiDocs(app: INestApplication): void {
  const { stack } = (app.getHttpAdapter().getInstance() as Express).router;
  const start = stack.length;
  SwaggerModule.setup('api/docs', app, () => describeApi(app), {
    jsonDocumentUrl: 'api/openapi.json',
    raw: ['json'],
    customSiteTitle: 'Stowage API',
    // By default the page shows a badge from another host.
    swaggerOptions: { validatorUrl: null },
  });
  // Its routes must come before the catch-alls, but after media, which would be tried against each.
  const firstApiRoute = stack.findIndex(({ route }) => route?.path.startsWith('/api'));
  stack.splice(firstApiRoute, 0, ...stack.splice(start));
}

function describeApi(app: INestApplication): OpenAPIObject {
  const outline = new DocumentBuilder()
    .setTitle('Stowage')
    .setDescription('Registers the files that a manifest lists, and serves them at /media/{id}.')
    .setVersion(version)
    .addServer(app.get(PublicUrl).prefix || '/')
    .addBearerAuth({ type: 'http', scheme: 'bearer', bearerFormat: 'token' })
    .build();
  const document = SwaggerModule.createDocument(app, outline);
  const schemas = ((document.components ??= {}).schemas ??= {});
  schemas.Problem = {
    type: 'object',
    required: ['type', 'title', 'status', 'code', 'detail'],
    properties: {
      type: { type: 'string' },
      title: { type: 'string' },
      status: { type: 'integer' },
      code: { type: 'string', enum: Object.keys(catalogue) },
      detail: { type: 'string' },
    },
  };
  return document;
}
