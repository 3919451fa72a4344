import {
  createServer,
  IncomingMessage,
  type Server,
  type ServerOptions,
  ServerResponse,
} from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { NestApplicationOptions } from '@nestjs/common';
import { ExpressAdapter } from '@nestjs/platform-express';
import type { Express, Request, Response } from 'express';

/**
 * Express changes the prototype of every request and response, which defeats V8's inline caches
 * throughout Node's HTTP code. Here both are created with the app's prototypes, so that Express has
 * nothing to change. Express's own ETag and `X-Powered-By` are off.
 */
export class FastExpressAdapter extends ExpressAdapter {
  private closesConnections = false;
  private classes: ServerOptions = {};

  constructor() {
    super();
    this.disable('etag');
    this.disable('x-powered-by');
  }

  override initHttpServer(options: NestApplicationOptions): void {
    // The stock server is replaced before it listens. The call sets up `return503OnClosing`.
    super.initHttpServer(options);
    this.closesConnections = options.forceCloseConnections ?? false;

    const app = this.getInstance<Express>();
    // The stock constructor makes the router, and so before anyone could change this setting.
    Object.assign(app.router, { caseSensitive: app.enabled('case sensitive routing') });

    class AppRequest extends IncomingMessage {}
    class AppResponse<R extends IncomingMessage> extends ServerResponse<R> {}
    app.request = Object.setPrototypeOf(AppRequest.prototype, app.request) as Request;
    app.response = Object.setPrototypeOf(AppResponse.prototype, app.response) as Response;

    const classes = { IncomingMessage: AppRequest, ServerResponse: AppResponse };
    this.classes = classes;
    this.setHttpServer(
      options.httpsOptions
        ? createSecureServer({ ...options.httpsOptions, ...classes }, app)
        : createServer(classes, app),
    );
  }

  /** A plain server whose requests suit this app. It has no listener yet. */
  anotherServer(options: ServerOptions): Server {
    return createServer({ ...options, ...this.classes });
  }

  override close(): Promise<unknown> | undefined {
    const closed = super.close();
    if (this.closesConnections) (this.getHttpServer() as Server).closeAllConnections();
    return closed;
  }
}
