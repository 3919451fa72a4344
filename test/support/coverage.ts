import { takeCoverage } from 'node:v8';
import { afterAll } from 'vitest';

// Vitest ends a worker with a signal, and V8 would then write nothing.
afterAll(() => takeCoverage());
