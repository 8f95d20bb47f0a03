import { DelayEstimate, present, type Scope, type Timer } from '../../../runtime/index.js';
import { type Gap, LOG_LIMITS } from '../../chain/index.js';
import type { Peers } from '../../peers/index.js';
import type { BlockTree } from '../../safety/index.js';
import type { Outline } from '../outline.js';
import type { Outlines } from '../outlines.js';
import { Suppliers } from './suppliers.js';

/** A missing batch is usually just on its way. It gets the time that a block takes down the tree, and at least this. */
const LEAST_GRACE_MS = 100;
/** Suppliers can stretch the measured wait for an answer, but only so far. Asking too soon would fill the link with copies. */
const RETRY_MS = { unmeasured: 1000, most: 2000 };
/** The others are told again at every so many attempts. */
const ATTEMPTS_PER_REPORT = 4;
/** By then the block is either certified, and can be fetched whole, or given up. */
const MAX_ATTEMPTS = 12;

interface Search {
  dueAtMs: number;
  attempts: number;
  /** The latest request for each place. */
  readonly asked: Map<number, { readonly member: number; readonly atMs: number }>;
}

/** Tells everyone which named batches this member lacks, and asks for each of them where it is likely to be. */
export class Fetcher {
  readonly suppliers: Suppliers;
  private readonly searches = new WeakMap<Outline, Search>();
  private readonly answerDelay = new DelayEstimate();
  private timer: Timer | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly peers: Peers,
    private readonly tree: BlockTree,
    private readonly outlines: Outlines,
  ) {
    this.suppliers = new Suppliers(scope, peers);
    outlines.events.on('filled', ({ outline, at, from }) => {
      const request = this.searches.get(outline)?.asked.get(at);
      if (request?.member === from) this.answerDelay.add(scope.nowMs() - request.atMs);
    });
  }

  seek(outline: Outline): void {
    this.searches.set(outline, { dueAtMs: this.scope.nowMs() + this.graceMs, attempts: 0, asked: new Map() });
    this.watch();
  }

  get isSeeking(): boolean {
    return this.withinReach.some((outline) => this.isSought(outline));
  }

  /** One that is far ahead of the tree would have to wait for its ancestors, which are fetched whole. */
  private get withinReach(): Outline[] {
    const mostHeight = this.tree.tip.height + LOG_LIMITS.depth;
    return [...this.outlines.incomplete].filter(({ head }) => head.height <= mostHeight);
  }

  private isSought(outline: Outline): boolean {
    return present(this.searches.get(outline)).dueAtMs < Infinity;
  }

  private get graceMs(): number {
    const { tree } = this.peers.route;
    return Math.max(LEAST_GRACE_MS, this.peers.epoch.schedule.predictWaitMs(tree, tree.root, 0) / 2);
  }

  private get retryMs(): number {
    const measuredMs = Math.min(this.answerDelay.times(2) ?? RETRY_MS.unmeasured, RETRY_MS.most);
    return Math.max(2 * this.graceMs, measuredMs);
  }

  /** One timer serves all outlines, so that a leader cannot draw a message to everyone with each. */
  private watch(): void {
    if (![...this.outlines.incomplete].some((outline) => this.isSought(outline))) return;
    this.timer ??= this.scope.after(this.graceMs / 2, () => {
      this.timer = undefined;
      this.search();
      this.watch();
    });
  }

  private search(): void {
    const { peers, scope } = this;
    const lacking: Gap[] = [];
    const requests = new Map<number, Gap[]>();
    const due = this.withinReach.filter(
      (outline) => present(this.searches.get(outline)).dueAtMs <= scope.nowMs(),
    );
    for (const outline of due.slice(0, LOG_LIMITS.gaps)) {
      const search = present(this.searches.get(outline));
      const block = outline.head.hash;
      if (search.attempts++ % ATTEMPTS_PER_REPORT === 0)
        lacking.push({ block, places: [...outline.missing.values()] });
      search.dueAtMs = search.attempts < MAX_ATTEMPTS ? scope.nowMs() + this.retryMs : Infinity;
      for (const [member, places] of this.assign(outline, search))
        requests.set(member, [...(requests.get(member) ?? []), { block, places }]);
    }
    if (lacking.length > 0) peers.send(peers.committee.peers, { lacking: { gaps: lacking } });
    for (const [member, gaps] of requests) peers.send(member, { getBatches: { gaps } });
  }

  /** The places to ask each member for. */
  private assign(outline: Outline, { asked }: Search): Map<number, number[]> {
    const { suppliers, scope } = this;
    const assigned = new Map<number, number[]>();
    for (const at of outline.missing.values()) suppliers.doubt(asked.get(at)?.member ?? outline.originAt(at));
    for (const at of outline.missing.values()) {
      const member = suppliers.next();
      asked.set(at, { member, atMs: scope.nowMs() });
      assigned.set(member, [...(assigned.get(member) ?? []), at]);
    }
    return assigned;
  }
}
