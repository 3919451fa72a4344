import type { ServerResponse } from 'node:http';

/** These describe the exact bytes that follow, so they replace any that were set earlier. */
const DESCRIBES_BYTES = /^(?:content-(?:type|length|range|encoding)|etag|last-modified)$/i;

/**
 * Writes the status and `fields`, which alternates names and values. A field that the application
 * has set, on the response or in `extra`, wins over ours, and `Vary` accumulates.
 */
export function writeHead(
  response: ServerResponse,
  status: number,
  fields: string[],
  extra: Readonly<Record<string, string>> | undefined,
): void {
  if (!extra && response.getHeaderNames().length === 0) {
    response.writeHead(status, fields);
    return;
  }

  for (const [name, value] of Object.entries(extra ?? {})) setField(response, name, value);
  const hasOwnPolicy = response.hasHeader('Cache-Control');
  for (let index = 0; index < fields.length; index += 2) {
    const [name, value] = fields.slice(index, index + 2) as [string, string];
    if (hasOwnPolicy && (name === 'Expires' || name === 'Pragma')) continue;
    if (name === 'Vary' || DESCRIBES_BYTES.test(name) || !response.hasHeader(name)) {
      setField(response, name, value);
    }
  }
  response.writeHead(status);
}

function setField(response: ServerResponse, name: string, value: string): void {
  const earlier = name.toLowerCase() === 'vary' ? response.getHeader(name) : undefined;
  response.setHeader(name, earlier === undefined ? value : `${String(earlier)}, ${value}`);
}
