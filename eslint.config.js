import { dirname, join, resolve } from 'node:path';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// A folder of src may import only from the rows above its own.
const layers = [
  ['http'],
  ['platform/errors'],
  ['platform/config', 'platform/text'],
  ['platform/logging', 'platform/sandbox'],
  ['platform/storage', 'platform/database', 'platform/api'],
  ['platform/jobs', 'platform/cluster', 'platform/auth', 'platform/ffmpeg'],
  ['files'],
  ['variants', 'facts', 'uploads'],
  ['playback'],
  ['media'],
  ['collections'],
  ['ingest', 'audit', 'embed'],
  ['iiif', 'backup', 'export', 'console'],
  ['app'],
  ['cli'],
];

const source = resolve(import.meta.dirname, 'src');
const folderOf = (path) =>
  layers.flat().find((folder) => path.startsWith(join(source, folder, '/')));
const rowOf = (folder) => layers.findIndex((row) => row.includes(folder));

const importDirection = {
  create(context) {
    const from = folderOf(context.filename);
    if (!from && dirname(context.filename) !== source) {
      const message = 'Give this folder a row in the layers of eslint.config.js.';
      return { Program: (node) => context.report({ node, message }) };
    }
    const check = ({ source: node }) => {
      if (!from || !node?.value?.startsWith('.')) return;
      const to = folderOf(resolve(dirname(context.filename), node.value));
      if (!to || to === from || rowOf(to) < rowOf(from)) return;
      context.report({ node, message: `src/${from} may not depend on src/${to}.` });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};

const forwardRef = { name: '@nestjs/common', importNames: ['forwardRef'] };
const message = "Queries belong in the feature's repository.";
const drivers = ['better-sqlite3', 'pg', 'pg-boss'].map((name) => ({ name, message }));
const decorators = ['Column', 'Entity', 'ForeignKey', 'Index', 'PrimaryColumn'];
const sql = String.raw`/\b(SELECT|INSERT INTO|UPDATE \w+ SET|DELETE FROM|WHERE|ORDER BY|PRAGMA)\s/`;

const sqlOnlyInRepositories = {
  files: ['src/**/*.ts'],
  ignores: ['src/**/*.repository.ts', 'src/platform/database/**'],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        paths: [forwardRef, ...drivers, { name: 'typeorm', allowImportNames: decorators, message }],
      },
    ],
    'no-restricted-properties': [
      'error',
      ...['manager', 'dataSource', 'onOneConnection'].map((property) => ({ property, message })),
    ],
    'no-restricted-syntax': [
      'error',
      { selector: `Literal[value=${sql}], TemplateElement[value.raw=${sql}]`, message },
      {
        selector: "CallExpression[callee.property.name='onModuleInit']",
        message: 'Nest calls this.',
      },
    ],
  },
};

export default defineConfig(
  { ignores: ['**/dist', 'coverage', 'data', 'demo-data', 'test/fixtures'] },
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
        {
          allow: ['BatchRow', 'CollectionRow', 'FileRow', 'IngestRow', 'Settings', 'TombstoneRow'],
        },
      ],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  { files: ['test/**/*.ts', 'examples/**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    // These hold code that runs in a page.
    files: ['src/**/assets/*.js', 'test/system/{browser,console}/**', 'test/support/console-*'],
    languageOptions: { globals: globals.browser },
  },
  {
    files: ['src/**/*.{ts,cts}'],
    plugins: { stowage: { rules: { 'import-direction': importDirection } } },
    rules: { 'stowage/import-direction': 'error' },
  },
  sqlOnlyInRepositories,
);
