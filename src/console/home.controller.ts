import { All, Get } from '@nestjs/common';
import { Problem } from '../platform/errors/problem.js';
import { ConsoleController } from './requests/console-controller.js';
import { redirect, type Reply } from './requests/reply.js';

@ConsoleController()
export class HomeController {
  @Get()
  home(): Reply {
    return redirect('library');
  }

  @All('*rest')
  refuse(): never {
    throw new Problem('not_found', 'The console has no page at this address.');
  }
}
