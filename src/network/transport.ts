import type { Connection, PrivateKey, Startable, Stream } from '@libp2p/interface';
import type { ConnectionManager, Registrar } from '@libp2p/interface-internal';
import {
  type Lane,
  type Logger,
  memoryCaps,
  type Peer,
  TawaError,
  toHex,
  type Transport,
} from '../runtime/index.js';
import type { Epoch } from '../topology/index.js';
import { peerOf } from './addresses/address.js';
import { abortQuietly, Channel } from './channel.js';
import { DIAL_TIMEOUT_MS, PROTOCOL } from './connector.js';
import { Scheduler } from './flow/index.js';
import { Greeter } from './hello.js';
import { BEAT_MS, Link, type LinkContext, type PeerStatistics } from './link.js';
import { Shaper, type Shaping } from './shaper.js';
import { systemClock } from './system.js';

const PROBES = 5;

export interface TransportComponents {
  readonly privateKey: PrivateKey;
  readonly registrar: Pick<Registrar, 'handle' | 'unhandle'>;
  readonly connectionManager: Pick<ConnectionManager, 'openConnection'>;
}

export interface TransportInit {
  readonly logger: Logger;
  readonly shaping?: Shaping;
  readonly payloadMemoryBytes?: number;
}

/** A peer to talk to although no admitted epoch lists it, such as a later member that can serve catch-up. */
export interface Contact {
  readonly peer: Peer;
  readonly address: string;
}

export class Libp2pTransport implements Transport, Startable {
  private readonly context: LinkContext;
  private readonly shaper: Shaper | undefined;
  private admitted = new Map<Peer, { readonly address: string; readonly name: string }>();
  /** Made on first use, and only for admitted peers. */
  private readonly links = new Map<Peer, Link>();
  private preferred: ReadonlySet<Peer> = new Set();
  private receiver: (peer: Peer, frame: Uint8Array) => void = () => undefined;
  /** Set while the transport runs. */
  private heart: NodeJS.Timeout | undefined;

  constructor(
    private readonly components: TransportComponents,
    { logger, shaping, payloadMemoryBytes }: TransportInit,
  ) {
    const { publicKey } = components.privateKey;
    if (publicKey.type !== 'Ed25519') {
      throw new TawaError('invalid', `Tawa needs a libp2p node with an Ed25519 key, not ${publicKey.type}.`);
    }
    const shaper = (this.shaper = shaping && new Shaper(systemClock, shaping));
    // A shaped uplink knows its own backlog. A mere delay belongs to the path, where acknowledgements meet it too.
    const hasRate = shaping !== undefined && shaping.bitsPerSecond < Infinity;
    const caps = memoryCaps(payloadMemoryBytes);
    this.context = {
      caps,
      self: toHex(publicKey.raw),
      connections: components.connectionManager,
      greeter: new Greeter(),
      logger,
      receive: (peer, frame) => this.receive(peer, frame),
      scheduler: new Scheduler(systemClock, { paces: !hasRate, windowBytes: caps.streamBytes }),
      shapeFrame: (peer, lane, bytes, arrive) =>
        shaper && hasRate ? shaper.send(peer, lane, bytes, arrive) : arrive(),
      shapeWrite: (peer, bytes, arrive) =>
        shaper && !hasRate ? shaper.send(peer, 'payload', bytes, arrive) : arrive(),
    };
  }

  async start(): Promise<void> {
    if (this.heart) return;
    this.heart = setInterval(() => this.links.forEach((link) => link.beat()), BEAT_MS).unref();
    await this.components.registrar.handle(
      PROTOCOL,
      (stream, connection) => this.onStream(stream, connection),
      {
        maxInboundStreams: 4,
      },
    );
    this.dialPreferred();
  }

  async stop(): Promise<void> {
    if (!this.heart) return;
    clearInterval(this.heart);
    this.heart = undefined;
    this.shaper?.stop();
    for (const link of this.links.values()) link.close(new Error('this node is stopping'));
    this.links.clear();
    this.context.scheduler.stop();
    await this.components.registrar.unhandle(PROTOCOL);
  }

  /** Lets in the members of these epochs and the contacts, and nobody else. A later epoch's address wins. */
  admit(epochs: readonly Epoch[], extraContacts: readonly Contact[] = []): void {
    const ascending = epochs.toSorted((left, right) => left.committee.epoch - right.committee.epoch);
    this.context.greeter.epochs = ascending;
    this.admitted = new Map(extraContacts.map(({ peer, address }) => [peer, { address, name: address }]));
    for (const { committee } of ascending) {
      committee.members.forEach((member, index) => this.admitted.set(committee.peerOf(index), member));
    }
    this.admitted.delete(this.context.self);
    for (const [peer, link] of this.links) {
      const entry = this.admitted.get(peer);
      if (entry) link.update(entry.address);
      else {
        this.links.delete(peer);
        link.close(new Error('the peer is no longer a member'));
      }
    }
    this.dialPreferred();
  }

  admits(peer: Peer): boolean {
    return this.admitted.has(peer);
  }

  get admittedCount(): number {
    return this.admitted.size;
  }

  send(peer: Peer, lane: Lane, frame: Uint8Array): boolean {
    return this.linkTo(peer)?.send(lane, frame) ?? false;
  }

  listen(receiver: (peer: Peer, frame: Uint8Array) => void): void {
    this.receiver = receiver;
  }

  prefer(peers: readonly Peer[]): void {
    const before = this.preferred;
    this.preferred = new Set(peers);
    for (const peer of before) if (!this.preferred.has(peer)) this.links.get(peer)?.prefer(false);
    this.dialPreferred();
  }

  uplinkBusyMs(lane: Exclude<Lane, 'control'>): number {
    return Math.max(this.shaper?.busyMs(lane) ?? 0, this.context.scheduler.busyMs(lane));
  }

  queuedBytes(peer: Peer): number {
    return this.links.get(peer)?.queuedPayloadBytes ?? 0;
  }

  /** Of the admitted peers that this node has had dealings with. */
  statistics(): PeerStatistics[] {
    return [...this.links.values()].map((link) => link.statistics());
  }

  /** Dials or pings the peer, so that `statistics` soon tells whether it can be reached. */
  check(peer: Peer): void {
    this.linkTo(peer)?.check();
  }

  /** The least of several round trips, dialling if need be. Undefined if the peer cannot be reached. */
  measureRoundTripMs(peer: Peer, signal?: AbortSignal): Promise<number | undefined> {
    const link = this.linkTo(peer);
    if (!link || signal?.aborted) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const samples: number[] = [];
      const finish = (): void => {
        link.probes.delete(probe);
        clearTimeout(deadline);
        signal?.removeEventListener('abort', finish);
        resolve(samples.length > 0 ? Math.min(...samples) : undefined);
      };
      const probe = (roundTripMs: number | undefined): void => {
        if (roundTripMs === undefined || samples.push(roundTripMs) === PROBES || !link.ping()) finish();
      };
      const deadline = setTimeout(finish, DIAL_TIMEOUT_MS);
      signal?.addEventListener('abort', finish);
      link.probes.add(probe);
      if (!link.ping()) finish();
    });
  }

  private linkTo(peer: Peer): Link | undefined {
    let link = this.links.get(peer);
    const entry = link ? undefined : this.admitted.get(peer);
    if (entry && this.heart)
      this.links.set(peer, (link = new Link(this.context, peer, entry.address, entry.name)));
    return link;
  }

  private dialPreferred(): void {
    for (const peer of this.preferred) this.linkTo(peer)?.prefer(true);
  }

  private onStream(stream: Stream, connection: Connection): void {
    const peer = peerOf(connection.remotePeer);
    const link = peer === undefined ? undefined : this.linkTo(peer);
    if (link) link.answer(new Channel(stream, connection, this.context.caps.streamBytes));
    else abortQuietly(stream, new Error('not a member'));
  }

  /** The receiver's failure is no fault of the peer's, and must not vanish inside libp2p. */
  private receive(peer: Peer, frame: Uint8Array): void {
    try {
      this.receiver(peer, frame);
    } catch (error) {
      this.context.logger.error({ peer, error: (error as Error).stack }, 'handling a frame failed');
    }
  }
}
