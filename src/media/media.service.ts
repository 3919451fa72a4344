import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { nothingServedHere } from '../platform/errors/common-problems.js';
import { Settings } from '../platform/config/settings.js';
import { checkFileId, fileNotFound, ID_RULE } from '../files/file-id.js';
import { PREFLIGHT_FIELDS, READ_METHODS } from '../http/cors.js';
import type { Representation } from '../http/representation.js';
import { Problem } from '../platform/errors/problem.js';
import { FileAccess } from './file-access.js';
import { FilePresenter, PlainRepresentation } from './file-presenter.js';
import { FileResolver, mediaPathOf, type ResolvedFile } from './file-resolver.js';
import { fromPath } from './library/from-path.js';
import { withoutBody } from './library/representations.js';
import { Replays } from './replays.js';
import { type RequestTarget, requestTarget } from './request-target.js';
import { type MaybePromise, whenReady } from '../http/when-ready.js';

const PREFLIGHT = withoutBody({ status: 204, cors: true, headers: PREFLIGHT_FIELDS });

/** Finds the file for a request, checks access, and only then says what to send. */
@Injectable()
export class MediaService {
  constructor(
    private readonly settings: Settings,
    private readonly resolver: FileResolver,
    private readonly access: FileAccess,
    private readonly presenter: FilePresenter,
    private readonly replays: Replays,
  ) {}

  answer(request: Request): MaybePromise<Representation> {
    const target = requestTarget(request.originalUrl, request.headers.host);
    // The same for every path, so that it tells nothing of private files.
    if (request.method === 'OPTIONS') return PREFLIGHT;
    if (request.method !== 'GET' && request.method !== 'HEAD') return this.refuseMethod(target);

    return whenReady(this.resolver.resolve(target.host, target.pathAndQuery), (resolved) =>
      resolved ? this.serve(request, target, resolved) : this.unknown(target),
    );
  }

  /**
   * For a public route other than `/media`. Such a route never takes an address from a file, so
   * `own` answers only if the request names no alias that it may read.
   */
  async aliasOr<Own = Representation>(
    request: Request,
    own: () => MaybePromise<Own>,
  ): Promise<Representation | Own> {
    const target = requestTarget(request.originalUrl, request.headers.host);
    const resolved = await this.resolver.resolve(target.host, target.pathAndQuery);
    return resolved ? this.serve(request, target, resolved, own) : own();
  }

  private serve<Own = never>(
    request: Request,
    target: RequestTarget,
    { file, aliasParameters, isBeside }: ResolvedFile,
    otherwise?: () => MaybePromise<Own>,
  ): MaybePromise<Representation | Own> {
    const { headers } = request;
    const query = optionsIn(target, aliasParameters);
    const checked = this.access.check(file, query?.get('token') ?? null, headers.authorization);
    return whenReady(checked, (grant) => {
      if (!grant) return otherwise ? otherwise() : this.notFound(target);
      const isAlias = aliasParameters !== null;
      const lenient = isAlias && grant.kind === 'public';
      const granted = { file, grant, query, incoming: request, lenient };
      if (isAlias && this.settings.aliasRedirect) return this.presenter.redirect(granted);
      return whenReady(this.presenter.present(granted), (presented) => {
        const isForAll = grant.kind === 'public' && presented instanceof PlainRepresentation;
        const isCurrent = isForAll && !isBeside && presented.content.isCurrent;
        if (isCurrent) this.replays.offer(request, { file, aliasParameters, isCurrent });
        return presented;
      });
    });
  }

  private unknown(target: RequestTarget): Promise<Representation> {
    const id = mediaPathOf(target.pathAndQuery)?.id;
    if (id === '') throw new Problem('invalid_id', `Ask for /media/<id>. ${ID_RULE}.`);
    if (id !== undefined) checkFileId(id);
    return this.notFound(target);
  }

  /** A private file gets exactly the same answer as an unknown one. */
  private async notFound(target: RequestTarget): Promise<Representation> {
    const path = mediaPathOf(target.pathAndQuery);
    if (!path) throw nothingServedHere();
    const refuse = (): never => {
      throw path.rest.includes('/') ? nothingServedHere() : fileNotFound(path.id);
    };
    const { notFoundFile } = this.settings;
    if (notFoundFile === null) return refuse();
    const presentation = { status: 404, cors: true, disposition: 'inline' } as const;
    return fromPath(notFoundFile, { ...presentation, notFound: refuse });
  }

  private async refuseMethod({ host, pathAndQuery }: RequestTarget): Promise<never> {
    if (!mediaPathOf(pathAndQuery)) {
      const resolved = await this.resolver.resolve(host, pathAndQuery);
      if (resolved?.file.visibility !== 'public') throw nothingServedHere();
    }
    const detail = 'Media can only be read here. Use /api/files to change it.';
    throw new Problem('method_not_allowed', detail, { headers: { Allow: READ_METHODS } });
  }
}

/** Parameters that are part of an alias keep their old meaning, and are not read as options. */
function optionsIn(target: RequestTarget, aliasNames: string[] | null): URLSearchParams | null {
  if (target.query === '') return null;
  const query = new URLSearchParams(target.query);
  for (const name of aliasNames ?? []) query.delete(name);
  return query.size > 0 ? query : null;
}
