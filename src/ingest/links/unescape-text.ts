import { unescape } from 'node:querystring';
import { decodeHTMLAttribute } from 'entities/decode';

/** JSON inside JSON doubles the backslashes. */
const JSON_ESCAPE = /\\{1,16}(?:u([\da-fA-F]{4})|(["'/() ])|[nrt])/g;
/** A whole address or fragment of HTML, encoded as in a query or by WPBakery and Divi. */
const PERCENT_ENCODED =
  /(?:https?%3A%2F|%2F%2F|%2Fwp-content|(?<=url:)%2F|%3C[a-z])[\w%.~!*()+-]*/gi;
/** WPBakery's raw HTML, and Avada's code blocks. */
const BASE64_SHORTCODE = /(\[(?:vc_raw_html|fusion_code)[^[\]]{0,500}\])([A-Za-z\d+/]{16,}={0,2})/g;

/** Undoes the layers of escaping that editors and page builders put around a link. */
export function unescapeText(written: string): string {
  let text = written;
  if (text.includes('[vc_raw_html') || text.includes('[fusion_code')) {
    text = text.replace(BASE64_SHORTCODE, (_all, tag: string, encoded: string) => {
      return tag + Buffer.from(encoded, 'base64').toString();
    });
  }
  if (text.includes('%')) text = text.replace(PERCENT_ENCODED, decodeRun);
  for (let layer = 0; layer < 2; layer++) {
    if (text.includes('\\')) text = text.replace(JSON_ESCAPE, unescapeJson);
    if (text.includes('&')) text = decodeHTMLAttribute(text);
  }
  return text;
}

/** An encoded address is quoted, since it may hold spaces once it is decoded. */
function decodeRun(run: string): string {
  return /^%3C/i.test(run) ? unescape(run) : `"${unescape(run)}"`;
}

function unescapeJson(_escape: string, code?: string, character?: string): string {
  return code === undefined ? (character ?? '\n') : String.fromCharCode(parseInt(code, 16));
}
