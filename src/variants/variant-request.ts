import { Problem } from '../platform/errors/problem.js';
import { canResize, hasPoster } from './formats.js';
import {
  formatNamed,
  parseVariantOptions,
  type Query,
  type VariantOptions,
  type VariantRules,
} from './variant-options.js';

/**
 * The options that apply to a file of this type, or `null` when the original is the answer.
 * `lenient` ignores what would be refused, as `parseVariantOptions` does.
 */
export function optionsFor(
  contentType: string,
  query: Query,
  rules: VariantRules,
  lenient: boolean,
): VariantOptions | null {
  const wantsPoster = query.getAll('poster').length > 0;
  if (!canResize(contentType) && !(wantsPoster && hasPoster(contentType))) {
    if (!lenient) refuseConversion(contentType, query, wantsPoster);
    return null;
  }

  const hasPages = contentType === 'image/tiff' || contentType === 'application/pdf';
  const asked = parseVariantOptions(query, rules, lenient) ?? {};
  const { page = 1 } = asked;
  if (page > 1 && !hasPages && !lenient) {
    throw unavailable(`There is no page ${page}. Only a TIFF or a PDF has pages.`);
  }
  const options = hasPages ? asked : { ...asked, page: undefined };
  return wantsPoster || Object.values(options).some(Boolean) ? options : null;
}

/** The original will do for a width or for `auto`, but it is not the format that was named. */
function refuseConversion(contentType: string, query: Query, wantsPoster: boolean): void {
  const type = contentType.replace(/;.*/s, '');
  if (wantsPoster) {
    throw unavailable(`A file of the type ${type} has no poster. Videos, sounds and PDFs have.`);
  }
  const formats = query.getAll('format').map(formatNamed);
  const format = formats.find((name) => name !== undefined && name !== 'auto');
  if (!format) return;
  const advice = hasPoster(type) ? 'Add poster for a picture of it.' : 'Request it without format.';
  throw unavailable(`A file of the type ${type} cannot be converted to ${format}. ${advice}`);
}

const unavailable = (detail: string): Problem => new Problem('variant_unavailable', detail);
