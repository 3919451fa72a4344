import type { StartTag } from './markup-reader.js';

const NAMED: Partial<Record<string, string>> = { '&': 'amp', '<': 'lt', '>': 'gt', '"': 'quot' };
const reference = (character: string): string =>
  `&${NAMED[character] ?? `#${character.charCodeAt(0)}`};`;

export const escapeText = (text: string): string => text.replace(/[&<>\r]/g, reference);

export function startTagXml({ name, attributes, isEmpty }: StartTag): string {
  let xml = `<${name}`;
  for (const [key, value] of attributes) {
    xml += ` ${key}="${value.replace(/[&<>"\t\n\r]/g, reference)}"`;
  }
  return xml + (isEmpty ? '/>' : '>');
}
