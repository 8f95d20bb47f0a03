import type { Overlay } from '../../../overlay/index.js';
import { type Scope, type Timer, TokenBuckets } from '../../../runtime/index.js';
import { LOG_LIMITS, type MessageBody } from '../../chain/index.js';
import type { Peers } from '../../peers/index.js';
import type { Capacity } from '../capacity.js';
import type { Outline } from '../outline.js';
import type { Outlines, Place } from '../outlines.js';

/** A copy leaves only while less than this waits for the uplink, so that no block waits long behind them. */
const BACKLOG_MS = 20;
/** A ration is counted in thousandths of what the link sends to each member in a period. */
const PARTS = 1000;

/**
 * Sends named batches to members that lack them, ahead of this member's own. Each asker has a ration of its own, so
 * that liars can slow this member's batches but cannot keep anything from one that faulty origins starve.
 */
export class Supply {
  private readonly rations: TokenBuckets<number>;
  private readonly served = new WeakMap<Outline, Set<number>>();
  private owed: (Place & { readonly member: number })[] = [];
  private timer: Timer | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly peers: Peers,
    private readonly uplink: Pick<Overlay, 'uplinkBusyMs'>,
    private readonly outlines: Outlines,
    private readonly capacity: Capacity,
  ) {
    const perSecond = (LOG_LIMITS.supplyShare * PARTS * 1000) / capacity.periodMs;
    this.rations = new TokenBuckets(scope, perSecond, 2 * PARTS);
  }

  /** Each batch goes to an asker once. Beyond its ration, it gets replies as one that is catching up does. */
  asked(member: number, places: Iterable<Place>): void {
    const { peers, capacity } = this;
    let isRefused = false;
    for (const place of places) {
      const { outline, at } = place;
      const bytes = outline.copyAt(at)?.bytes.length;
      const served = this.served.get(outline) ?? new Set();
      const key = member * LOG_LIMITS.batchesPerBlock + at;
      if (bytes === undefined || isRefused || served.has(key)) continue;
      this.served.set(outline, served.add(key));
      if (capacity.isMeasured && this.rations.take(member, (PARTS * bytes) / capacity.periodBytes)) {
        this.owe(member, place);
        continue;
      }
      peers.reply(
        peers.committee.peerOf(member),
        bytes,
        () => this.messageFor(place),
        (refused) => {
          isRefused = refused;
          if (refused) served.delete(key);
        },
      );
    }
  }

  /** This member has the batch. */
  owe(member: number, place: Place): void {
    if (this.owed.length < LOG_LIMITS.owedBatches) this.owed.push({ ...place, member });
    if (!this.timer) this.send();
  }

  private send(): void {
    this.timer = undefined;
    for (let next; (next = this.owed[0]); this.owed.shift()) {
      const message = this.messageFor(next);
      const busyMs = this.uplink.uplinkBusyMs('payload');
      if (message && busyMs > BACKLOG_MS) {
        this.timer = this.scope.after(busyMs - BACKLOG_MS / 2, () => this.send());
        return;
      }
      if (message) this.peers.send(next.member, message, 'payload');
    }
  }

  /** Nothing, once the block is old or given up. */
  private messageFor({ outline, at }: Place): MessageBody | undefined {
    return this.outlines.get(outline.head.hash) && { broadcast: outline.copyAt(at)?.bytes };
  }
}
