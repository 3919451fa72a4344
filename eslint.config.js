import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// A folder of src may import only from the rows above its own.
const layers = [
  ['problems', 'http'],
  ['config'],
  ['logging', 'content'],
  ['storage', 'database', 'api'],
  ['jobs', 'access'],
  ['files'],
  ['images'],
  ['media'],
  ['ingest', 'audit', 'embed', 'backup'],
  ['console', 'monitoring'],
  ['server'],
  ['cli'],
];

const importDirection = layers.flatMap((row, index) =>
  row.map((folder) => {
    const forbidden = layers.slice(index).flat();
    const others = forbidden.filter((name) => name !== folder);
    return {
      files: [`src/${folder}/**`],
      rules: {
        'no-restricted-imports': [
          'error',
          {
            paths: [{ name: '@nestjs/common', importNames: ['forwardRef'] }],
            patterns: others.map((name) => ({
              regex: `^(\\.\\./)+${name}/`,
              message: `src/${folder} may not depend on src/${name}.`,
            })),
          },
        ],
      },
    };
  }),
);

export default defineConfig(
  { ignores: ['**/dist', 'data', 'demo-data', 'test/fixtures'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.{ts,cts}', 'migrations/**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/no-unnecessary-condition': [
        'error',
        { allowConstantLoopConditions: true },
      ],
      // Rows are plain records. Their classes exist only to describe the tables to TypeORM.
      '@typescript-eslint/no-unsafe-class-instance-assignment': 'off',
      '@typescript-eslint/no-misused-spread': [
        'error',
        { allow: ['BatchRow', 'FileRow', 'Ingest', 'IngestRow'] },
      ],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  { files: ['test/**/*.ts', 'examples/**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    // These hold code that runs in a page.
    files: ['src/console/**/*.js', 'test/system/{browser,console}/**', 'test/support/console-*'],
    languageOptions: { globals: globals.browser },
  },
  importDirection,
);
