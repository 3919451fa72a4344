import { bracketed } from './http/urls.js';

interface ListedHost {
  hostname: string;
  /** `null` stands for every port. */
  port: number | null;
}

/** The hosts that a setting names, each as `host` or `host:port`. */
export class HostList {
  private readonly hosts: ListedHost[];

  constructor(hosts: readonly string[]) {
    this.hosts = hosts.map(parseHost);
  }

  has(host: string, port: number): boolean {
    const hostname = canonical(host);
    return this.hosts.some((one) => one.hostname === hostname && (one.port ?? port) === port);
  }
}

function parseHost(text: string): ListedHost {
  const [, host = text, port] = /^(.+):(\d+)$/.exec(bracketed(text)) ?? [];
  return { hostname: canonical(host), port: port === undefined ? null : Number(port) };
}

/** One spelling for each host: lower case, Punycode, the short form of an address, no last dot. */
function canonical(host: string): string {
  const url = `http://${bracketed(host)}`;
  return (URL.canParse(url) ? new URL(url).hostname : host).replace(/\.$/, '');
}
