import { vi } from 'vitest';
import { jobQueueContract } from '../../../support/job-queue-contract.js';

vi.hoisted(() => (process.env.STOWAGE_TEST_TIMINGS = 'findWork=50,jobPoll=50,jobRetry=100'));

jobQueueContract(async () => '');
