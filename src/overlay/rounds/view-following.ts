import type { Timer } from '../../runtime/index.js';
import type { ViewPlan } from '../../topology/index.js';
import { isValidPlan } from '../frames/index.js';
import type { MemberPorts } from '../peers/index.js';

/** The host usually names a view just after its first frames come; only then is asking worth it. */
const QUERY_AFTER_MS = 500;
const QUERY_EVERY_MS = 2000;
const SUBSCRIPTION_MS = 30_000;
/** Members announce at slightly different times, so their last few views are remembered. */
const ANNOUNCEMENTS_KEPT = 4;

/**
 * Keeps a member relaying while its host is silent. A member that gets frames for a view it does not know asks
 * everyone for theirs, and follows a view and leader that at least one correct host has named. Members whose
 * hosts keep up ask nothing, so a view change costs no messages here.
 */
export class ViewFollowing {
  private readonly announced = new Map<number, ViewPlan[]>();
  private readonly subscribedUntilMs = new Map<number, number>();
  private hostPlan: ViewPlan | undefined;
  private followedView = -1;
  private puzzlingView = -1;
  private queriedAtMs = -Infinity;
  private timer: Timer | undefined;

  constructor(
    private readonly ports: MemberPorts,
    private readonly currentPlan: () => ViewPlan,
    private readonly follow: (plan: ViewPlan) => void,
  ) {}

  hostEntered(plan: ViewPlan): void {
    if (plan.view < (this.hostPlan?.view ?? 0)) return;
    const isNews = plan.view !== this.hostPlan?.view || plan.leader !== this.hostPlan.leader;
    this.hostPlan = plan;
    if (!isNews) return;
    if (plan.view >= this.puzzlingView) this.puzzlingView = -1;
    for (const [member, untilMs] of this.subscribedUntilMs) {
      if (untilMs < this.ports.scope.nowMs()) this.subscribedUntilMs.delete(member);
    }
    if (this.subscribedUntilMs.size > 0)
      this.ports.peers.send(this.subscribedUntilMs.keys(), { announcement: plan });
  }

  /** A frame came for a view, or from a leader, that this member does not know. */
  puzzled(view: number): void {
    const { scope, peers, committee } = this.ports;
    this.puzzlingView = Math.max(this.puzzlingView, view);
    const delayMs = Math.max(QUERY_AFTER_MS, this.queriedAtMs + QUERY_EVERY_MS - scope.nowMs());
    this.timer ??= scope.after(delayMs, () => {
      this.timer = undefined;
      if (this.puzzlingView < this.currentPlan().view) return;
      this.puzzlingView = -1;
      this.queriedAtMs = scope.nowMs();
      peers.send(committee.members.keys(), { viewQuery: true });
    });
  }

  queried(member: number): void {
    const nowMs = this.ports.scope.nowMs();
    const sinceLastMs = nowMs + SUBSCRIPTION_MS - (this.subscribedUntilMs.get(member) ?? -Infinity);
    if (sinceLastMs < QUERY_EVERY_MS / 2) return;
    this.subscribedUntilMs.set(member, nowMs + SUBSCRIPTION_MS);
    if (this.hostPlan) this.ports.peers.send([member], { announcement: this.hostPlan });
  }

  heard(member: number, plan: ViewPlan): void {
    const { committee, scope } = this.ports;
    if (scope.nowMs() - this.queriedAtMs > 2 * SUBSCRIPTION_MS || !isValidPlan(plan, committee)) return;
    const earlier = this.announced.get(member)?.filter((other) => other.view !== plan.view) ?? [];
    this.announced.set(member, [plan, ...earlier].slice(0, ANNOUNCEMENTS_KEPT));

    const current = this.currentPlan();
    const agrees = (other: ViewPlan): boolean => other.view === plan.view && other.leader === plan.leader;
    if (plan.view < current.view || plan.view <= this.followedView || agrees(current)) return;
    const backers = [...this.announced].filter(([, plans]) => plans.some(agrees)).map(([backer]) => backer);
    if (!committee.isBlocking(backers)) return;
    this.followedView = plan.view;
    this.follow(plan);
  }
}
