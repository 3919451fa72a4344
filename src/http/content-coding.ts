import type { RequestFields } from './request-fields.js';

export const CONTENT_CODINGS = ['br', 'gzip'] as const;
export type ContentCoding = (typeof CONTENT_CODINGS)[number];

const WEIGHT = /^q=(0(?:\.\d{0,3})?|1(?:\.0{0,3})?)$/;

/** The coding to apply (RFC 9110 12.5.3). A range always counts the bytes of the file itself. */
export function chooseCoding(fields: RequestFields): ContentCoding | undefined {
  const accepted = fields['accept-encoding'];
  if (accepted === undefined || fields.range !== undefined) return undefined;

  const weights = parseWeights(accepted);
  const others = weights.get('*') ?? 0;
  const brotli = weights.get('br') ?? others;
  const gzip = weights.get('gzip') ?? weights.get('x-gzip') ?? others;
  const best = Math.max(brotli, gzip);
  if (best === 0 || best < (weights.get('identity') ?? others)) return undefined;
  return brotli === best ? 'br' : 'gzip';
}

function parseWeights(field: string): Map<string, number> {
  const weights = new Map<string, number>();
  for (const item of field.toLowerCase().split(',')) {
    const [coding = '', weight = 'q=1'] = item.split(';');
    weights.set(coding.trim(), Number(WEIGHT.exec(weight.trim())?.[1] ?? 0));
  }
  return weights;
}
