import { describe } from 'vitest';
import { backlogContract } from '../../../support/backlog-contract.js';
import { databaseContract } from '../../../support/database-contract.js';

describe('SQLite', () => databaseContract(async () => null));
describe('with a backlog', () => backlogContract(async () => null));
