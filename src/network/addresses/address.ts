import { isIP } from 'node:net';
import { publicKeyFromRaw } from '@libp2p/crypto/keys';
import type { PeerId } from '@libp2p/interface';
import { peerIdFromPublicKey } from '@libp2p/peer-id';
import { type Multiaddr, multiaddr } from '@multiformats/multiaddr';
import type { Address } from '../../committee/index.js';
import { type Peer, toHex } from '../../runtime/index.js';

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
