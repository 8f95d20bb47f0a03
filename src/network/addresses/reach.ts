/** From a member's `host:port` to a connection: the lookup of its name, and a turn for each of its addresses. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Address } from '../../committee/index.js';
import { DialFailure, explain, moreTelling } from './dial-failure.js';
import { type Names, systemNames } from './names.js';

/**
 * How long one address of several may stay silent, the first time: the longest round trips, and one lost packet.
 * Node's own 250 ms is less than the way to another continent and back.
 */
const TURN_MS = 2000;

/** Connects to one IP address, and calls `accepted` once the other machine has accepted the socket. */
export type Open<Result> = (address: Address, signal: AbortSignal, accepted: () => void) => Promise<Result>;

/** The way to one peer. */
export class Route {
  /** The address that answered, or whose turn it was when the last dial ended. The next begins there. */
  private current: string | undefined;

  constructor(private readonly names: Pick<Names, 'addressesOf'> = systemNames) {}

  /** Rejects with a `DialFailure` or a `Mismatch`, also at the signal. */
  async connect<Result>({ host, port }: Address, signal: AbortSignal, open: Open<Result>): Promise<Result> {
    const addresses = await this.names.addressesOf(host, signal);
    const start = Math.max(0, addresses.indexOf(this.current ?? ''));
    const turns = [...addresses.slice(start), ...addresses.slice(0, start)].map((ip) => ({
      ip,
      ms: TURN_MS,
    }));
    let failure: Error | undefined;
    for (let turn = turns.shift(); turn && !signal.aborted; turn = turns.shift()) {
      this.current = turn.ip;
      const own = new AbortController();
      const abort = (): void => own.abort(signal.reason);
      signal.addEventListener('abort', abort);
      const timer = turns.length > 0 ? setTimeout(abort, turn.ms) : undefined;
      let accepted = false;
      try {
        return await open({ host: turn.ip, port }, own.signal, () => {
          accepted = true;
          clearTimeout(timer);
        });
      } catch (error) {
        if (own.signal.aborted) turns.push({ ip: turn.ip, ms: 2 * turn.ms });
        // An address that accepts and then says nothing would take every dial's whole time.
        if (accepted) this.current = turns[0]?.ip;
        failure = moreTelling(
          failure,
          own.signal.aborted ? silence(accepted) : explain(error as Error, accepted),
        );
      } finally {
        clearTimeout(timer);
        signal.removeEventListener('abort', abort);
      }
      // libp2p would join the next dial to the one that it is still clearing away.
      if (turns.length > 0 && !signal.aborted) await nextTurn();
    }
    throw failure ?? silence(false);
  }
}

export function silence(accepted: boolean): DialFailure {
  return new DialFailure(
    'no-answer',
    accepted ? 'it accepts the connection, and then says nothing' : undefined,
  );
}
