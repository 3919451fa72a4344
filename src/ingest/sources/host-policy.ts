import ipaddr from 'ipaddr.js';
import { Problem } from '../../platform/errors/problem.js';
import { HostList } from './host-list.js';
import { bracketed, portOf } from './http/urls.js';

/** Which hosts a manifest may make the service download from, and at which addresses. */
export class HostPolicy {
  private readonly allowed: HostList;

  constructor(allowedHosts: readonly string[]) {
    this.allowed = new HostList(allowedHosts);
  }

  check(url: URL, redirectedFrom?: URL): void {
    if (this.allowed.has(url.hostname, portOf(url))) return;
    const situation = redirectedFrom
      ? `${redirectedFrom.host} redirects to ${url.host}, which is not allowed.`
      : `Downloads from ${url.host} are not allowed.`;
    throw new Problem(
      'host_not_allowed',
      `${situation} Add ${url.host} to STOWAGE_FETCH_HOSTS, then retry.`,
      { members: { host: url.host } },
    );
  }

  /**
   * Of the addresses that a listed name resolved to, those that may be connected to. Whoever runs
   * the name's DNS could otherwise point it at this machine or its network.
   */
  permittedAddresses<T extends { address: string }>(url: URL, resolved: readonly T[]): T[] {
    const permitted = resolved.filter(
      ({ address }) => isPublicAddress(address) || this.allowed.has(address, portOf(url)),
    );
    if (permitted.length > 0) return permitted;
    const addresses = resolved.map(({ address }) => bracketed(address)).join(' or ');
    throw new Problem(
      'host_not_allowed',
      `${url.hostname} resolves to ${addresses}, which is not a public address. If that is ` +
        `intended, add ${addresses} to STOWAGE_FETCH_HOSTS too, then retry.`,
      { members: { host: bracketed(resolved[0]?.address ?? url.hostname) } },
    );
  }
}

export function isPublicAddress(text: string): boolean {
  if (!ipaddr.isValid(text)) return false;
  const address = ipaddr.process(text);
  if (address.kind() === 'ipv4') return address.range() === 'unicast';
  // On an IPv6-only network, NAT64 carries every IPv4 address in its last four bytes.
  if (address.match(ipaddr.parseCIDR('64:ff9b::/96'))) {
    return ipaddr.fromByteArray(address.toByteArray().slice(12)).range() === 'unicast';
  }
  return address.range() === 'unicast' && address.match(ipaddr.parseCIDR('2000::/3'));
}
