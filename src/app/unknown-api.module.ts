import { All, Controller, Module, Req, UseGuards } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import type { Request } from 'express';
import { AuthModule } from '../platform/auth/auth.module.js';
import { NeedsScope } from '../platform/auth/needs-scope.js';
import { TokenGuard } from '../platform/auth/token.guard.js';
import { Problem } from '../platform/errors/problem.js';

/** Keeps all of `/api` behind the token, and away from the aliases. */
@Controller()
@UseGuards(TokenGuard)
@ApiExcludeController()
class UnknownApiController {
  @All('api{/*rest}')
  @NeedsScope('any')
  refuse(@Req() { method, path }: Request): never {
    throw new Problem('not_found', `There is no ${method} ${path}. /api/docs lists the routes.`);
  }
}

@Module({ imports: [AuthModule], controllers: [UnknownApiController] })
export class UnknownApiModule {}
