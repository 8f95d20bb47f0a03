import type { Connection } from '@libp2p/interface';
import type { ConnectionManager } from '@libp2p/interface-internal';
import { type Address, parseAddress } from '../committee/index.js';
import type { MemoryCaps, Peer } from '../runtime/index.js';
import { peerIdOf, toMultiaddr } from './addresses/address.js';
import { abortQuietly, Channel, release } from './channel.js';
import { explain, Mismatch } from './addresses/dial-failure.js';
import type { Greeter, Hello } from './hello.js';
import { Route, silence } from './addresses/reach.js';
import { ProtocolError } from './records.js';
import { systemRandom } from './system.js';

/** Changes with any change to records, hellos or frames that an older release could not read. */
export const PROTOCOL = '/tawa/1.0.0';

/** Setting up takes six round trips, and a whole committee may be doing it at once. */
export const DIAL_TIMEOUT_MS = 10_000;
/**
 * A dial that reached the peer but ran out of time gets twice as long next time, up to this. With a fixed limit,
 * members short of CPU would start all their handshakes over for ever, and finish none.
 */
export const MAX_DIAL_TIMEOUT_MS = 80_000;
const FIRST_RETRY_MS = 50;
const LAST_RETRY_MS = 2000;

export { Mismatch };

export interface ConnectorInit {
  readonly self: Peer;
  readonly peer: Peer;
  readonly connections: Pick<ConnectionManager, 'openConnection'> &
    Partial<Pick<ConnectionManager, 'getConnections'>>;
  readonly greeter: Greeter;
  readonly caps: MemoryCaps;
  address(): string;
  /** A channel on which both sides have said hello. It replaces any earlier one. */
  opened(channel: Channel): void;
  /** With a `DialFailure`, a `Mismatch` or a `ProtocolError`. */
  failed(reason: Error): void;
  /** The pause after a failure has ended. */
  rested(): void;
}

interface Attempt {
  readonly controller: AbortController;
  /** Whether the peer's machine has accepted the socket. */
  reached?: boolean;
  /** Set once this node's hello is on its way. */
  channel?: Channel;
  done?: Promise<void>;
}

function asMismatch(error: Error): Mismatch | undefined {
  if (error.name === 'UnsupportedProtocolError')
    return new Mismatch(`it does not speak ${PROTOCOL}`, 'identity');
  const wrongKey = /does not match expected remote identity|Expected remote peer/.test(error.message);
  return wrongKey ? new Mismatch('a node with another key answers at its address', 'identity') : undefined;
}

function diagnose(error: Error): Error {
  return error instanceof ProtocolError ? error : (asMismatch(error) ?? explain(error, true));
}

/**
 * Agrees with one peer on one channel. The dialler says hello, and the other side's answer opens the channel.
 * When two hellos cross, the one from the lower key wins, and no frame has been sent on the loser.
 */
export class Connector {
  private readonly route = new Route();
  private attempt: Attempt | undefined;
  private incoming: Channel | undefined;
  private latest: Hello | undefined;
  private failures = 0;
  private patienceMs = DIAL_TIMEOUT_MS;
  private pause: NodeJS.Timeout | undefined;

  constructor(private readonly init: ConnectorInit) {}

  /** Whether the peer counts as down: something failed, and it is too soon to try again. */
  get isResting(): boolean {
    return this.pause !== undefined;
  }

  dial(): void {
    if (this.attempt || this.pause) return;
    const attempt: Attempt = { controller: new AbortController() };
    this.attempt = attempt;
    const giveUp = (): void => {
      if (attempt.reached) this.patienceMs = Math.min(2 * this.patienceMs, MAX_DIAL_TIMEOUT_MS);
      this.abort(attempt, silence(attempt.reached === true));
    };
    let deadline = setTimeout(() => {
      if (attempt.reached) deadline = setTimeout(giveUp, this.patienceMs - DIAL_TIMEOUT_MS).unref();
      else giveUp();
    }, DIAL_TIMEOUT_MS).unref();
    attempt.done = this.call(attempt)
      .catch((error: Error) => {
        if (this.attempt !== attempt) return;
        this.attempt = undefined;
        this.rest();
        this.init.failed(diagnose(error));
      })
      .finally(() => clearTimeout(deadline));
  }

  async answer(channel: Channel): Promise<void> {
    this.incoming?.close(new Error('the peer opened a newer stream'));
    this.incoming = channel;
    const deadline = setTimeout(() => channel.close(new Error('no hello in time')), MAX_DIAL_TIMEOUT_MS);
    try {
      const hello = await channel.greeting;
      if (this.attempt?.channel && this.init.self < this.init.peer) await this.attempt.done;
      if (hello.session === this.latest?.session && hello.serial < this.latest.serial) {
        throw new Error('the peer has since answered another stream');
      }
      channel.greet(this.init.greeter.hello());
      this.open(channel, hello);
    } catch (error) {
      if (error instanceof Mismatch) {
        this.init.failed(error);
        // Closing could overtake the hello, from which the peer learns of the mismatch too.
        await channel.ended;
      }
      channel.close(error as Error);
    } finally {
      clearTimeout(deadline);
      if (this.incoming === channel) this.incoming = undefined;
    }
  }

  /** The loss of a channel that lasted is no failure: the next dial need not wait. */
  forgive(): void {
    this.failures = 0;
  }

  /** Holds off the next dial, for longer after each failure in a row. */
  rest(): void {
    const limitMs = Math.min(LAST_RETRY_MS, FIRST_RETRY_MS * 2 ** this.failures++);
    clearTimeout(this.pause);
    this.pause = setTimeout(
      () => {
        this.pause = undefined;
        this.init.rested();
      },
      limitMs - systemRandom.below(limitMs / 2),
    );
  }

  /** Gives up all that is under way. The connector can be used again. */
  reset(reason: Error): void {
    const { attempt } = this;
    this.attempt = undefined;
    if (attempt) this.abort(attempt, reason);
    this.incoming?.close(reason);
    clearTimeout(this.pause);
    this.pause = undefined;
  }

  private async call(attempt: Attempt): Promise<void> {
    const { signal } = attempt.controller;
    const connection = await this.connect(attempt);
    try {
      const channel = await this.openChannel(connection, attempt);
      this.open(channel, await channel.greeting);
    } catch (error) {
      attempt.channel?.close(error as Error);
      // libp2p would hand out a dead connection again.
      if (signal.aborted && this.attempt === attempt) abortQuietly(connection, error as Error);
      else release(connection, error as Error);
      throw signal.aborted ? signal.reason : error;
    }
  }

  private connect(attempt: Attempt): Promise<Connection> {
    const { connections } = this.init;
    const peerId = peerIdOf(this.init.peer);
    const open = (address: Address, signal: AbortSignal, accepted?: () => void): Promise<Connection> =>
      connections
        .openConnection(toMultiaddr(address).encapsulate(`/p2p/${peerId.toString()}`), {
          signal,
          onProgress({ type }) {
            if (!type.startsWith('upgrader:')) return;
            attempt.reached = true;
            accepted?.();
          },
        })
        .catch((error: Error) => Promise.reject(asMismatch(error) ?? error));
    const address = parseAddress(this.init.address());
    const { signal } = attempt.controller;
    // libp2p hands out a connection that it has, as an embedding node may, whatever has become of the name.
    const isConnected = connections
      .getConnections?.(peerId)
      .some((one) => one.status === 'open' && one.direct);
    return isConnected ? open(address, signal) : this.route.connect(address, signal, open);
  }

  private async openChannel(connection: Connection, attempt: Attempt): Promise<Channel> {
    const overtaken = new Error('the peer connected first');
    if (this.attempt !== attempt) throw overtaken;
    const stream = await connection.newStream(PROTOCOL, { signal: attempt.controller.signal });
    attempt.channel = new Channel(stream, connection, this.init.caps.streamBytes);
    if (this.attempt !== attempt) throw overtaken;
    attempt.channel.greet(this.init.greeter.hello());
    return attempt.channel;
  }

  private open(channel: Channel, hello: Hello): void {
    const mismatch = this.init.greeter.mismatch(hello);
    if (mismatch !== undefined) throw new Mismatch(mismatch);
    if (!channel.isOpen) throw new Error('the connection closed');
    const rival = this.attempt?.channel;
    this.attempt = undefined;
    if (rival !== channel) rival?.close(new Error('the peer connected first'));
    clearTimeout(this.pause);
    this.pause = undefined;
    this.patienceMs = DIAL_TIMEOUT_MS;
    this.latest = hello;
    this.init.opened(channel);
  }

  private abort(attempt: Attempt, reason: Error): void {
    attempt.controller.abort(reason);
    attempt.channel?.close(reason);
  }
}
