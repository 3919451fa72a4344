import { decodeHTMLStrict } from 'entities/decode';
import { trimmed } from '../xml/element.js';
import { FORBIDDEN } from '../xml/xml10-filter.js';

/** A value that is itself HTML, with its references decoded. */
export function decodedHtml(html: string | undefined): string | undefined {
  return html?.includes('&') ? trimmed(decodeHTMLStrict(html).replace(FORBIDDEN, '')) : html;
}
