import type { BlockTree } from '../safety/index.js';

/** A few dead leaders in a row are likelier than a slow network, so waits grow only after these. */
const FLAT_VIEWS = 3;
/** Enough to reach the longest timeout from the shortest. */
const MAX_SETBACKS = FLAT_VIEWS + 7;

/** How many views before this one have passed without a certificate. Members with the same certificate agree on it. */
export function failedViewsOf(tree: BlockTree, view: number): number {
  return Math.max(0, view - 1 - (tree.certificate?.round.view ?? -1));
}

/**
 * Doubles waits as views fail. Any certificate ends a run of failed views, even one that comes after its view has timed
 * out; yet just then the timeout was too short. So a member's own timeout also counts setbacks: one for each view that
 * times out, one more if its certificate comes late, and one less for each timely certificate.
 */
export class Backoff {
  private setbacks = 0;
  /** The latest view that timeouts began, and whether any certificate has come since. */
  private fresh = { view: 0, certified: true };

  constructor(private readonly failedViews: () => number) {}

  /** For this member's own timeout. */
  get ownFactor(): number {
    return Math.max(this.sharedFactor, factorFor(this.setbacks));
  }

  /** For a wait that the other members must allow for. */
  get sharedFactor(): number {
    return factorFor(this.failedViews());
  }

  noteCertified(view: number): void {
    if (view >= this.fresh.view) this.setbacks = Math.max(0, this.setbacks - 1);
    else if (!this.fresh.certified) this.setbacks++;
    this.fresh.certified = true;
  }

  /** Timeouts have begun `view`. */
  noteTimeouts(view: number): void {
    this.fresh = { view, certified: false };
    this.setbacks = Math.min(this.setbacks + 1, MAX_SETBACKS);
  }
}

function factorFor(failures: number): number {
  return 2 ** Math.max(0, failures - FLAT_VIEWS);
}
