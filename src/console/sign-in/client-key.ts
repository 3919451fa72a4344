import ipaddr from 'ipaddr.js';

/**
 * What counts as one client. Some proxies add a port to the address, and one IPv6 subscriber has a
 * whole /64 to choose from.
 */
export function clientKey(address: string): string {
  const bare = address.replace(/^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');
  return ipaddr.isValid(bare) ? ipaddr.process(bare).toByteArray().slice(0, 8).join('.') : bare;
}
