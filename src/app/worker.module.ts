import { Catch, Module, NotFoundException, type ArgumentsHost } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { ProblemFilter } from '../platform/api/problem.filter.js';
import { Problem } from '../platform/errors/problem.js';
import { Log } from '../platform/logging/log.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { NodeModule } from './node.module.js';

/** Not a 404: a cache behind a balancer that names a worker by mistake would remember that. */
@Catch()
class WorkerProblemFilter extends ProblemFilter {
  override catch(error: unknown, host: ArgumentsHost): void {
    const detail = 'This node is a worker. Ask one whose STOWAGE_ROLE is "serve" or "all".';
    const hasNoRoute = error instanceof NotFoundException;
    super.catch(hasNoRoute ? new Problem('worker_only', detail) : error, host);
  }
}

/** A node with the role `worker`. Its only routes are health and metrics. */
@Module({
  imports: [NodeModule, LoggingModule],
  providers: [
    { provide: APP_FILTER, useFactory: (log: Log) => new WorkerProblemFilter(log), inject: [Log] },
  ],
})
export class WorkerModule {}
