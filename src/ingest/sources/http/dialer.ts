import type { LookupAddress } from 'node:dns';
import { isIP, type Socket } from 'node:net';
import { isProblem } from '../../../platform/errors/problem.js';
import { downloadFailed, proxyFailure, proxyRefusal, TimeoutError } from '../download-failure.js';
import { HostList } from '../host-list.js';
import type { HostPolicy } from '../host-policy.js';
import { Connection } from './connection.js';
import { readHead, requestText } from './message.js';
import { proxyFor, type ProxyVariables } from './proxies.js';
import { connectToAny, secure } from './sockets.js';
import { basicCredentials, bracketed, hostOf, portOf } from './urls.js';

export interface DialOptions {
  /** The idle timeout while connecting, waiting or reading. A whole transfer has no time limit. */
  timeoutMs: number;
  /** Finds a name's addresses. */
  resolve: (hostname: string) => Promise<LookupAddress[]>;
  /** Hosts whose old TLS or bad certificate is accepted. */
  insecureHosts?: readonly string[];
  /** Where `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY` are read from. */
  proxyVariables?: ProxyVariables;
  /** Gives a proxy the host's name, in place of an address that was checked here. */
  trustProxy?: boolean;
}

export interface Link {
  connection: Connection;
  /** The proxy that forwards each request, when there is no tunnel. */
  forwarder: URL | null;
}

/** Opens connections to permitted addresses, directly or through a proxy. */
export class Dialer {
  private readonly insecureHosts: HostList;

  constructor(
    private readonly policy: HostPolicy,
    private readonly options: DialOptions,
  ) {
    this.insecureHosts = new HostList(options.insecureHosts ?? []);
  }

  async dial(url: URL, signal: AbortSignal): Promise<Link> {
    signal.throwIfAborted();
    const { timeoutMs } = this.options;
    const limit = new AbortController();
    const abort = (): void => limit.abort(signal.reason);
    const timer = setTimeout(
      () => limit.abort(new TimeoutError('connecting timed out')),
      timeoutMs,
    );
    signal.addEventListener('abort', abort);
    try {
      const proxy = proxyFor(url, this.options.proxyVariables ?? {});
      // A proxy looks up the name in a forwarded request itself, so a name needs a tunnel.
      const forwards = url.protocol === 'http:' && (this.options.trustProxy || isIP(hostOf(url)));
      const socket = proxy
        ? await this.throughProxy(url, proxy, Boolean(forwards), limit.signal)
        : await this.connect(url, await this.checkedAddresses(url, limit.signal), limit.signal);
      return { connection: new Connection(socket, timeoutMs), forwarder: forwards ? proxy : null };
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
    }
  }

  /** The socket connects to the very addresses that were checked: there is no second look-up. */
  private async checkedAddresses(url: URL, signal: AbortSignal): Promise<string[]> {
    const resolved = await this.addressesOf(url, signal);
    return this.policy.permittedAddresses(url, resolved).map(({ address }) => address);
  }

  private async addressesOf(url: URL, signal: AbortSignal): Promise<{ address: string }[]> {
    const host = hostOf(url);
    return isIP(host) ? [{ address: host }] : orAbort(this.options.resolve(host), signal);
  }

  private async connect(url: URL, addresses: string[], signal: AbortSignal): Promise<Socket> {
    const endpoints = addresses.map((host) => ({ host, port: portOf(url) }));
    return this.secureIfHttps(url, await connectToAny(endpoints, signal), signal);
  }

  private async secureIfHttps(url: URL, socket: Socket, signal: AbortSignal): Promise<Socket> {
    if (url.protocol !== 'https:') return socket;
    const isInsecure = this.insecureHosts.has(url.hostname, portOf(url));
    return secure(socket, { host: hostOf(url), isInsecure }, signal);
  }

  private async throughProxy(
    url: URL,
    proxy: URL,
    forwards: boolean,
    signal: AbortSignal,
  ): Promise<Socket> {
    const targets = await this.targetsForProxy(url, signal);
    if (forwards) return this.connectToProxy(url, proxy, signal);
    let refusal: unknown;
    for (const target of targets) {
      const socket = await this.connectToProxy(url, proxy, signal);
      const connection = new Connection(socket, this.options.timeoutMs);
      const authority = `${bracketed(target)}:${portOf(url)}`;
      const headers = { host: authority, ...basicCredentials('proxy-authorization', proxy) };
      connection.write(requestText(`CONNECT ${authority}`, headers));
      const { status } = await orAbort(readHead(connection), signal).catch((error: unknown) => {
        connection.close();
        throw proxyFailure(url, proxy, error);
      });
      if (status >= 200 && status < 300)
        return this.secureIfHttps(url, connection.detach(), signal);
      connection.close();
      refusal = proxyRefusal(url, proxy, status);
    }
    throw refusal;
  }

  /** What a proxy may be asked for. Even a trusted one gets no name that is refused here. */
  private async targetsForProxy(url: URL, signal: AbortSignal): Promise<string[]> {
    const { trustProxy } = this.options;
    try {
      const addresses = await this.checkedAddresses(url, signal);
      return trustProxy ? [hostOf(url)] : addresses;
    } catch (error) {
      if (isProblem(error) || signal.aborted) throw error;
      if (trustProxy) return [hostOf(url)];
      throw downloadFailed(
        url,
        `${url.hostname} cannot be looked up here, so its address cannot be checked. Check the ` +
          'name, or leave that to the proxy with STOWAGE_FETCH_TRUST_PROXY=true.',
      );
    }
  }

  /** The operator chose the proxy, so it may be at any address. */
  private async connectToProxy(url: URL, proxy: URL, signal: AbortSignal): Promise<Socket> {
    try {
      const addresses = (await this.addressesOf(proxy, signal)).map(({ address }) => address);
      return await this.connect(proxy, addresses, signal);
    } catch (error) {
      throw proxyFailure(url, proxy, error);
    }
  }
}

function orAbort<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
