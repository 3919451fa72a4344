import { Module } from '@nestjs/common';
import { DatabaseModule } from '../database/database.module.js';
import { LoggingModule } from '../logging/logging.module.js';
import { NodesRepository } from './nodes.repository.js';
import { ThisNode } from './this-node.js';

@Module({
  imports: [DatabaseModule, LoggingModule],
  providers: [NodesRepository, ThisNode],
  exports: [NodesRepository, ThisNode],
})
export class ClusterModule {}
