import { placeOf, withoutAddress, type LineReading } from './logged-request.js';

/** The W3C extended format, which IIS and CloudFront write, as one `#Fields` line describes it. */
export class W3cFormat {
  private readonly columns = new Map<string, number>();
  private readonly width: number;
  private readonly isCloudFront: boolean;

  constructor(fieldList: string) {
    const names = fieldList.toLowerCase().trim().split(/\s+/);
    names.forEach((name, column) => this.columns.set(name, column));
    this.width = names.length;
    this.isCloudFront = names.some((name) => name.startsWith('x-edge-'));
  }

  read(line: string): LineReading {
    const values = line.includes('\t')
      ? line.split('\t')
      : (line.match(/"[^"]*"(?= |$)|[^ ]+/g) ?? []);
    // With a value too many or too few, any column could be the wrong one.
    if (values.length !== this.width) return 'unreadable';
    const field = (name: string): string | undefined =>
      values[this.columns.get(name) ?? -1]?.replace(/^"(.*)"$/, '$1');
    return readW3cFields(field, this.isCloudFront);
  }
}

/** `valueOf` takes a field's name in lower case. */
export function readW3cFields(
  valueOf: (name: string) => string | undefined,
  isCloudFront: boolean,
): LineReading {
  const field = (name: string): string | undefined => {
    const value = valueOf(name);
    return value === '-' || value === '' ? undefined : value;
  };
  const digits = valueOf('sc-status') ?? '200';
  if (!/^\d{1,3}$/.test(digits)) return 'unreadable';
  const [method, status] = [field('cs-method') ?? 'GET', Number(digits)];
  // IIS logs the path decoded.
  const stem = field('cs-uri-stem')?.replace(/[#?]/g, encodeURIComponent);
  const query = field('cs-uri-query');
  const logged = stem === undefined ? (field('cs-uri') ?? '') : query ? `${stem}?${query}` : stem;
  // CloudFront escapes the percent sign of each escape.
  const address = isCloudFront ? logged.replace(/%25(?=[\da-f]{2})/gi, '%') : logged;
  // CloudFront's cs(Host) is the distribution's name, whatever the visitor asked for.
  const place = placeOf(address, field('x-host-header') ?? field('cs-host') ?? field('cs(host)'));
  if (!place) return withoutAddress(method, status);
  return {
    method,
    status,
    ...place,
    size: Number(field('sc-bytes')),
    client: field('c-ip'),
    userAgent: field('cs(user-agent)'),
    isSignedIn: field('cs-username') !== undefined,
    contentType: field('sc-content-type') ?? field('sc(content-type)'),
    location: field('sc(location)'),
    plusIsSpace: !isCloudFront && stem?.includes('+'),
  };
}
