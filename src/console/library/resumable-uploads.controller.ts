import {
  All,
  Controller,
  HttpCode,
  Injectable,
  Param,
  Post,
  Req,
  Res,
  UseGuards,
  type CanActivate,
  type ExecutionContext,
} from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import type { Request, Response } from 'express';
import { parseFields } from '../../platform/api/fields.js';
import { readJson } from '../../platform/api/request-body.js';
import { CurrentCaller, requestCallers } from '../../platform/auth/request-caller.js';
import { requireScope, type Caller } from '../../platform/auth/scopes.js';
import { zeroByteInId } from '../../platform/errors/common-problems.js';
import { Problem } from '../../platform/errors/problem.js';
import { TusEndpoint } from '../../uploads/tus/tus-endpoint.js';
import { requireOwnPage } from '../requests/console.guard.js';
import { sessionSecretOf } from '../sign-in/cookie.js';
import { Sessions } from '../sign-in/sessions.js';
import { checkFolder, droppedFolder, type Withheld } from './folder-check.js';

/** The body is the file's, so the CSRF token comes in a header. */
@Injectable()
class ScriptedUploadGuard implements CanActivate {
  constructor(private readonly sessions: Sessions) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = context.switchToHttp().getRequest<Request>();
    const session = await this.sessions.find(sessionSecretOf(request));
    if (!session) throw new Problem('unauthorized', 'Sign in first.');
    requestCallers.set(request, session.caller);
    requireScope(session.caller, 'upload');
    if (request.path.includes('%00')) throw zeroByteInId();
    // A GET changes nothing: it is refused further on.
    if (request.method !== 'GET' || request.get('x-http-method-override') !== undefined) {
      requireOwnPage(request, session, request.get('x-csrf-token'));
    }
    return true;
  }
}

/** Uploads by the console's script, which has a session and no token. Errors are problems, not pages. */
@Controller('console')
@UseGuards(ScriptedUploadGuard)
@ApiExcludeController()
export class ResumableUploadsController {
  constructor(private readonly tus: TusEndpoint) {}

  /** Asked before a folder is made public, so that the browser needs no rules of its own. */
  @Post('folder-check')
  @HttpCode(200)
  async check(@Req() request: Request): Promise<Withheld> {
    return checkFolder(parseFields(droppedFolder, await readJson(request)));
  }

  @All(['uploads', 'uploads/:id'])
  answer(
    @Param('id') id: string | undefined,
    @CurrentCaller() caller: Caller,
    @Res() response: Response,
  ): Promise<void> {
    return this.tus.answer(response, { caller, id });
  }
}
