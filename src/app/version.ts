import { createRequire } from 'node:module';

export const { version } = createRequire(import.meta.url)('stowage/package.json') as {
  version: string;
};
