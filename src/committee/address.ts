import { z } from 'zod';
import { quote } from '../input/index.js';
import { TawaError } from '../runtime/index.js';

export interface Address {
  /** A DNS name in lower case, an IPv4 address, or an IPv6 address without its brackets. */
  readonly host: string;
  readonly port: number;
}

const DNS_NAME = /^(?=.{1,254}$)(\w([\w-]{0,61}\w)?\.)*\w([\w-]{0,61}\w)?\.?$/;

/** Reads `host:port`. Port 0, which only a listener can use, is for the caller to refuse. */
export function parseAddress(text: string): Address {
  const refusal = (fix: string): TawaError =>
    new TawaError('invalid', `${quote(text)} is not an address: ${fix}`);
  const [, bracketed, plain, port] =
    /^(?:\[([^\]]*)\]|([^:]+)):(\d{1,9})$/.exec(text.trim().toLowerCase()) ?? [];
  const host = bracketed ?? plain;
  if (text.includes('/')) throw refusal('write host:port alone, with no scheme or path');
  if (host === undefined)
    throw refusal('write host:port, as in 10.0.0.1:7000, node.example.org:7000 or [::1]:7000');
  if (Number(port) > 65_535) throw refusal('a port is at most 65535');
  if (bracketed !== undefined) {
    if (!z.regexes.ipv6.test(host)) throw refusal('the brackets hold no IPv6 address');
  } else if (/^[\d.]+$/.test(host) ? !z.regexes.ipv4.test(host) : !DNS_NAME.test(host)) {
    throw refusal('the host is neither a DNS name nor an IP address');
  }
  return { host, port: Number(port) };
}

export function formatAddress({ host, port }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
