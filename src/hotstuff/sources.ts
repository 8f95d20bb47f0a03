import { type Peer, shuffled } from '../runtime/index.js';
import type { Context } from './context.js';
import type { Status } from './messages.js';

/** What peers say that their logs hold, and so whom to ask. None of it is trusted. */
export class Sources {
  private readonly logs = new Map<Peer, Pick<Status, 'firstHeight' | 'height'>>();
  /** Those whose latest answer was missing or wrong. They come last. */
  private readonly failed = new Set<Peer>();

  constructor(private readonly context: Context) {}

  heard(peer: Peer, { firstHeight, height }: Status): void {
    if (peer !== this.context.overlay.self) this.logs.set(peer, { firstHeight, height });
  }

  note(peer: Peer, helped: boolean): void {
    if (helped) this.failed.delete(peer);
    else this.failed.add(peer);
  }

  /** Its word no longer counts, until it speaks again. */
  forget(peer: Peer): void {
    this.logs.delete(peer);
  }

  /** The highest log that anyone claims. */
  get height(): number {
    return [...this.logs.values()].reduce((highest, log) => Math.max(highest, log.height), 0);
  }

  /** Those that claim to hold a committed block, best first. */
  holding(height: number): Peer[] {
    return this.ranked(
      [...this.logs]
        .filter(([, log]) => log.firstHeight <= height && height <= log.height)
        .map(([peer]) => peer),
    );
  }

  /** Everyone who may hold a block, best first. */
  anyone(): Peer[] {
    return this.ranked([...new Set([...this.context.others, ...this.logs.keys()])]);
  }

  /** Those that claim to have pruned it. */
  pruned(height: number): Peer[] {
    return this.ranked([...this.logs].filter(([, log]) => log.firstHeight > height).map(([peer]) => peer));
  }

  /** Leaves come before relays, since their uplinks are idle: catching up should not slow the committee. */
  private ranked(peers: readonly Peer[]): Peer[] {
    const { committee, overlay, runtime } = this.context;
    const { tree } = overlay.status(committee.epoch);
    const load = (peer: Peer): number => {
      const member = committee.indexOf(peer);
      return this.failed.has(peer) ? tree.size : member === undefined ? 0 : tree.heightOf(member);
    };
    return shuffled(peers, runtime.random).sort((left, right) => load(left) - load(right));
  }
}
