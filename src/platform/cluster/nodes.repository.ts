import { Injectable } from '@nestjs/common';
import { In, MoreThan } from 'typeorm';
import { Repository } from '../database/repository.js';
import { NodeRow } from './node.entity.js';

@Injectable()
export class NodesRepository extends Repository {
  /** PostgreSQL's clock, so that a node whose own clock is wrong does not count as dead. */
  async sharedTime(): Promise<number> {
    if (this.database.engine === 'sqlite') return Date.now();
    const sql = 'SELECT (EXTRACT(EPOCH FROM clock_timestamp()) * 1000)::bigint AS now';
    const [{ now }] = await this.manager.query<[{ now: number }]>(sql);
    return now;
  }

  all(): Promise<NodeRow[]> {
    return this.table(NodeRow).find();
  }

  seenAfter(time: number): Promise<NodeRow[]> {
    return this.table(NodeRow).findBy({ seenAt: MoreThan(time) });
  }

  /** The nodes that run jobs. */
  async countWorkers(): Promise<number> {
    if (this.database.engine === 'sqlite') return 1;
    return this.table(NodeRow).countBy({ role: In(['all', 'worker']) });
  }

  async save(node: NodeRow): Promise<void> {
    await this.table(NodeRow).upsert(node, ['id']);
  }

  async delete(ids: string[]): Promise<void> {
    await this.table(NodeRow).delete({ id: this.anyOf(ids) });
  }

  /** On PostgreSQL. It passes over rows that a frozen node holds, since a heartbeat must not wait. */
  async deleteSeenBefore(time: number): Promise<void> {
    await this.manager.query(
      'DELETE FROM nodes WHERE id IN (SELECT id FROM nodes WHERE seen_at < $1 FOR UPDATE SKIP LOCKED)',
      [time],
    );
  }

  async deleteAll(): Promise<void> {
    await this.table(NodeRow).deleteAll();
  }
}
