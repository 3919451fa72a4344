import { databaseContract } from '../../../support/database-contract.js';

databaseContract(async () => null);
