import { All, Get } from '@nestjs/common';
import { NeedsScope } from '../platform/auth/needs-scope.js';
import { CurrentCaller } from '../platform/auth/request-caller.js';
import type { Caller } from '../platform/auth/scopes.js';
import { Problem } from '../platform/errors/problem.js';
import { homeOf } from './markup/layout.js';
import { ConsoleController } from './requests/console-controller.js';
import { redirect, type Reply } from './requests/reply.js';

@ConsoleController()
export class HomeController {
  @Get()
  @NeedsScope('any')
  home(@CurrentCaller() caller: Caller): Reply {
    return redirect(homeOf(caller));
  }

  @All('*rest')
  @NeedsScope('any')
  refuse(): never {
    throw new Problem('not_found', 'The console has no page at this address.');
  }
}
