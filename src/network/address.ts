import { isIP } from 'node:net';
import { publicKeyFromRaw } from '@libp2p/crypto/keys';
import type { PeerId } from '@libp2p/interface';
import { peerIdFromPublicKey } from '@libp2p/peer-id';
import { type Multiaddr, multiaddr } from '@multiformats/multiaddr';
import { type Peer, TawaError, toHex } from '../runtime/index.js';

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Reads `host:port`, where the host is a DNS name, an IPv4 address, or an IPv6 address in brackets. */
export function parseAddress(text: string): Address {
  const [, bracketed, plain, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(text.trim()) ?? [];
  const host = bracketed !== undefined && isIP(bracketed) === 6 ? bracketed : plain;
  if (host === undefined || Number(port) > 65_535) {
    const examples = 'such as 10.0.0.1:7000, node.example.org:7000 or [::1]:7000';
    throw new TawaError(
      'invalid',
      `${JSON.stringify(text)} is not an address: write host:port, ${examples}.`,
    );
  }
  return { host, port: Number(port) };
}

/** A name stays a name, so that the system resolves it afresh for every dial. */
export function toMultiaddr({ host, port }: Address): Multiaddr {
  const family = isIP(host);
  return multiaddr(`/${family === 0 ? 'dns' : `ip${family}`}/${host}/tcp/${port}`);
}

export function peerIdOf(peer: Peer): PeerId {
  return peerIdFromPublicKey(publicKeyFromRaw(Buffer.from(peer, 'hex')));
}

/** Undefined for a libp2p node whose key is of another type than a member's. */
export function peerOf(peerId: PeerId): Peer | undefined {
  return peerId.type === 'Ed25519' ? toHex(peerId.publicKey.raw) : undefined;
}
