import { parseAlias } from '../files/aliases/alias.js';
import { Problem } from '../platform/errors/problem.js';

export const TEMPLATE_FIELDS = [
  'id',
  'name',
  'source',
  'path',
  'dir',
  'title',
  'md5',
  'sha1',
  'sha256',
] as const;
export const PLACEHOLDER = /\{([^{}]*)\}/g;

export function checkAliasTemplate(template: string): void {
  const names = [...template.matchAll(PLACEHOLDER)].map(([, name]) => name);
  if (
    names.length === 0 ||
    names.some((name) => !TEMPLATE_FIELDS.some((field) => field === name))
  ) {
    const choices = TEMPLATE_FIELDS.map((field) => `{${field}}`).join(', ');
    throw new Problem('invalid_alias', `expected one or more of ${choices}`);
  }
  parseAlias(template);
}
