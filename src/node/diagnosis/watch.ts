import type { Committee } from '../../committee/index.js';
import type { HotStuff } from '../../hotstuff/index.js';
import type { Libp2pTransport } from '../../network/index.js';
import type { Overlay } from '../../overlay/index.js';
import { type Clock, type Logger, toHex } from '../../runtime/index.js';
import type { Diagnosis, Status, Unreachable } from '../api/index.js';
import { Checks } from './checks.js';
import { type Facts, problemsOf } from './problems.js';
import { Reporter } from './reporter.js';

/** For this long, a commit or a payload shows that there is no need to try every member. */
const PROGRESS_COUNTS_MS = 10_000;
/** Work has stalled after this many of the view's timeouts without a commit, within these bounds. */
const STALL = { timeouts: 3, leastMs: 15_000, mostMs: 60_000 };

export interface WatchInit {
  readonly overlay: Pick<Overlay, 'on' | 'status'>;
  readonly hotstuff?: Pick<HotStuff, 'on' | 'status' | 'approvals'>;
  readonly sidecar?: { readonly host: { readonly isAttached: boolean } };
  readonly transport: Pick<Libp2pTransport, 'statistics' | 'check'>;
  readonly state: () => Status['state'];
  readonly logger: Logger;
  readonly clock: Clock;
}

/** Gathers a member's facts. The overlay must have an epoch installed. */
export class Watch {
  static readonly TICK_MS = 1000;
  private readonly checks = new Checks();
  private readonly reporter: Reporter;
  private progressAtMs = -Infinity;
  /** In ticks, so that a node that was itself paused blames nobody. */
  private waitedMs = 0;

  constructor(private readonly init: WatchInit) {
    const { overlay, hotstuff, logger, clock } = init;
    this.reporter = new Reporter(logger, clock);
    const progressed = (): void => {
      this.progressAtMs = clock.nowMs();
      this.waitedMs = 0;
    };
    overlay.on('epochs', () => {
      this.checks.reset();
      this.progressAtMs = -Infinity;
    });
    if (hotstuff) {
      hotstuff.on('commit', progressed);
      this.followViews(hotstuff);
    } else overlay.on('delivery', ({ origin }) => origin === overlay.status().member || progressed());
  }

  /** Call it every `TICK_MS`. */
  tick(): void {
    const { transport, hotstuff, clock } = this.init;
    const facts = this.facts();
    const { committee, self, approvals } = facts;
    const hasWork =
      (hotstuff?.status().pendingBytes ?? 0) > 0 ||
      approvals.some(({ members }) => committee.isQuorum(members));
    this.waitedMs = hasWork ? this.waitedMs + Watch.TICK_MS : 0;
    this.reporter.update(problemsOf(facts));
    if (self === undefined) return;
    const unreachable = facts.unreachable.map(({ member }) => member);
    const isReassured = this.hasProgress || facts.quorum === 'reachable';
    const knowledge = { size: committee.size, self, unreachable, isStalled: facts.isStalled, isReassured };
    for (const member of this.checks.due(knowledge, clock.nowMs())) transport.check(committee.peerOf(member));
  }

  diagnose(): Diagnosis {
    const facts = this.facts();
    const { quorum, reached, unreachable, host, approvals } = facts;
    return { quorum, reached, unreachable, host, approvals, problems: problemsOf(facts) };
  }

  private get hasProgress(): boolean {
    return this.init.clock.nowMs() - this.progressAtMs < PROGRESS_COUNTS_MS;
  }

  private facts(): Facts {
    const { overlay, hotstuff, sidecar, state } = this.init;
    const { epoch, member: self } = overlay.status();
    const { committee } = epoch;
    const peers = this.peers(committee, self);
    const patienceMs = STALL.timeouts * (hotstuff?.status().viewTimeoutMs ?? 0);
    return {
      committee,
      self,
      mode: hotstuff ? 'hotstuff' : 'overlay',
      state: state(),
      ...peers,
      quorum: this.quorum(committee, peers),
      host: sidecar ? (sidecar.host.isAttached ? 'attached' : 'absent') : '',
      approvals: hotstuff?.approvals().map(({ hash, members }) => ({ hash: toHex(hash), members })) ?? [],
      isStalled: this.waitedMs >= Math.min(STALL.mostMs, Math.max(STALL.leastMs, patienceMs)),
    };
  }

  private peers(
    committee: Committee,
    self: number | undefined,
  ): Pick<Facts, 'reached' | 'unreachable' | 'elsewhere'> {
    const reached = self === undefined ? [] : [self];
    const unreachable: Unreachable[] = [];
    const elsewhere: Facts['elsewhere'][number][] = [];
    for (const { peer, connected, outage, epoch = committee.epoch } of this.init.transport.statistics()) {
      const member = committee.indexOf(peer);
      if (member === undefined) continue;
      const { name, address } = committee.member(member);
      if (connected) reached.push(member);
      // Members turn a newcomer away until its epoch begins, and nothing is wrong with that.
      else if (outage && (self !== undefined || outage.kind !== 'connection'))
        unreachable.push({ member, name, address, ...outage });
      if (epoch !== committee.epoch) elsewhere.push({ member, epoch });
    }
    return {
      reached: reached.sort((left, right) => left - right),
      unreachable: unreachable.sort((left, right) => left.member - right.member),
      elsewhere: elsewhere.sort((left, right) => left.member - right.member),
    };
  }

  private quorum(
    committee: Committee,
    { reached, unreachable }: Pick<Facts, 'reached' | 'unreachable'>,
  ): Diagnosis['quorum'] {
    if (committee.isBlocking(unreachable.map(({ member }) => member))) return 'unreachable';
    // A commit takes a quorum's votes, whomever this member is connected to.
    return committee.isQuorum(reached) || (this.init.hotstuff && this.hasProgress) ? 'reachable' : 'unknown';
  }

  private followViews(hotstuff: Pick<HotStuff, 'on' | 'status'>): void {
    let before: { epoch: number; view: number; leader: number } = hotstuff.status();
    hotstuff.on('view', (entered) => {
      const { epoch, view, leader, cause } = entered;
      if (cause === 'timeouts') {
        const { committee } = this.init.overlay.status(epoch).epoch;
        const wasIn = before.epoch === epoch && before.view === view - 1;
        const failed = wasIn ? committee.member(before.leader).name : undefined;
        this.reporter.viewFailed(view - 1, failed, committee.member(leader).name);
      }
      before = entered;
    });
  }
}
