/** Finds out who answers at an address, with a key made for the occasion, so that no member's connections are upset. */
import './polyfill.js';
import { noise } from '@chainsafe/libp2p-noise';
import type { Libp2p, MultiaddrConnection, PeerId } from '@libp2p/interface';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { createLibp2p } from 'libp2p';
import { parseAddress } from '../committee/index.js';
import type { Peer } from '../runtime/index.js';
import { peerOf, toMultiaddr } from './addresses/address.js';
import { DIAL_TIMEOUT_MS } from './connector.js';
import { DialFailure } from './addresses/dial-failure.js';
import { type Open, Route } from './addresses/reach.js';

const AT_ONCE = 32;

/** The key that answered, which is empty if it is not of a member's kind; or why none did. */
export type Knock =
  | { readonly peer: Peer; readonly failure?: undefined }
  | { readonly peer?: undefined; readonly failure: DialFailure };

/** Hangs up as soon as the other side has proved its key. The results are in the order of the addresses. */
export async function knockAt(addresses: readonly string[]): Promise<Knock[]> {
  const answers = new Map<string, Peer>();
  const node = await createLibp2p({
    transports: [tcp()],
    connectionEncrypters: [noise()],
    // Never used, but noise agrees on one within its handshake.
    streamMuxers: [yamux()],
    connectionManager: { maxParallelDials: AT_ONCE, addressDialTimeout: 2 * DIAL_TIMEOUT_MS },
    connectionGater: {
      denyOutboundEncryptedConnection(peerId: PeerId, { remoteAddr }: MultiaddrConnection): boolean {
        answers.set(placeOf(remoteAddr), peerOf(peerId) ?? '');
        return true;
      },
    },
  });
  const knocks: Knock[] = [];
  const waiting = addresses.entries();
  const work = async (): Promise<void> => {
    for (const [at, address] of waiting) knocks[at] = await knock(node, answers, address);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work)).finally(() => node.stop());
  return knocks;
}

async function knock(node: Libp2p, answers: ReadonlyMap<string, Peer>, address: string): Promise<Knock> {
  const open: Open<Peer> = async (target, signal, accepted) => {
    const place = toMultiaddr(target);
    const onProgress = ({ type }: { type: string }): void =>
      void (type.startsWith('upgrader:') && accepted());
    const refusal = await node.dial(place, { signal, onProgress }).catch((error: unknown) => error);
    return answers.get(placeOf(place)) ?? Promise.reject(refusal);
  };
  try {
    return {
      peer: await new Route().connect(parseAddress(address), AbortSignal.timeout(DIAL_TIMEOUT_MS), open),
    };
  } catch (error) {
    return { failure: error instanceof DialFailure ? error : new DialFailure('other') };
  }
}

function placeOf(address: MultiaddrConnection['remoteAddr']): string {
  const [host, port] = address.getComponents();
  return `${host?.value} ${port?.value}`;
}
