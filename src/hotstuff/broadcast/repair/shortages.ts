import type { Peers } from '../../peers/index.js';
import type { Distrust } from '../distrust.js';
import type { Outline } from '../outline.js';
import type { Outlines, Place } from '../outlines.js';
import type { Supply } from './supply.js';

interface Shortage {
  readonly members: Set<number>;
  /** They are a blocking set, so that a correct member is among them. */
  isProven: boolean;
}

/**
 * Who has said that it lacks which named batch. One that a blocking set lacks goes down the block's tree, as it would
 * have if it had not been named, and its origin is distrusted. Fewer members may all be lying, and have to ask.
 */
export class Shortages {
  private readonly byOutline = new WeakMap<Outline, Map<number, Shortage>>();

  constructor(
    private readonly peers: Peers,
    outlines: Outlines,
    private readonly supply: Supply,
    private readonly distrust: Distrust,
    /** Such a batch has been found to be short, or has moved on. The leader is not to blame for the time. */
    private readonly onProgress: () => void,
  ) {
    outlines.events.on('filled', (place) => {
      const shortage = this.shortageOf(place);
      if (!shortage?.isProven) return;
      this.passDown(place, shortage.members);
      onProgress();
    });
  }

  heard(member: number, place: Place): void {
    const { outline, at } = place;
    const shortage = this.shortageOf(place) ?? { members: new Set(), isProven: false };
    this.byOutline.set(outline, (this.byOutline.get(outline) ?? new Map()).set(at, shortage));
    const { members } = shortage;
    if (members.size === members.add(member).size) return;
    if (shortage.isProven) return this.passDown(place, new Set([member]));
    shortage.isProven = this.peers.committee.isBlocking(members);
    if (!shortage.isProven) return;
    this.distrust.add(outline.originAt(at));
    this.passDown(place, members);
    this.onProgress();
  }

  private shortageOf({ outline, at }: Place): Shortage | undefined {
    return this.byOutline.get(outline)?.get(at);
  }

  private passDown(place: Place, lacking: ReadonlySet<number>): void {
    const { epoch, self } = this.peers;
    if (self === undefined || !place.outline.copyAt(place.at)) return;
    for (const child of epoch.schedule.treeFor(place.outline.delivery.plan).childrenOf(self))
      if (lacking.has(child)) this.supply.owe(child, place);
  }
}
