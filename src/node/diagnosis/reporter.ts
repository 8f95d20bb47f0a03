import { type Clock, type Logger, TokenBuckets } from '../../runtime/index.js';
import type { Problem } from '../api/index.js';

/** Members start and restart at different times, which is not worth a line. */
const SETTLE_MS = 5000;
const REMIND_MS = 300_000;
/** For each code, so that a member which comes and goes cannot flood the log. */
const LINES = { perSecond: 1 / 60, atOnce: 3 };

interface Open {
  readonly sinceMs: number;
  logged?: { readonly cause: string; readonly atMs: number };
}

/** Logs a problem once it has lasted, when it changes, now and then while it stays, and when it is over. */
export class Reporter {
  private readonly open = new Map<string, Open>();
  private readonly lines: TokenBuckets<string>;
  private unloggedViews = 0;

  constructor(
    private readonly logger: Logger,
    private readonly clock: Clock,
  ) {
    this.lines = new TokenBuckets(clock, LINES.perSecond, LINES.atOnce);
  }

  /** @param problems All that there are now, with at most one for each code. */
  update(problems: readonly Problem[]): void {
    const nowMs = this.clock.nowMs();
    for (const [code, { logged }] of this.open) {
      if (problems.some((problem) => problem.code === code)) continue;
      this.open.delete(code);
      if (logged) this.logger.info({ problem: code }, `no longer so: ${logged.cause}`);
    }
    for (const { code, severity, cause, remedy } of problems) {
      const open = this.open.get(code) ?? { sinceMs: nowMs };
      this.open.set(code, open);
      const { sinceMs, logged } = open;
      const isNews = logged?.cause !== cause || nowMs - logged.atMs >= REMIND_MS;
      if (nowMs - sinceMs < SETTLE_MS || !isNews || !this.lines.take(code)) continue;
      open.logged = { cause, atMs: nowMs };
      const fields = { problem: code, seconds: Math.round((nowMs - sinceMs) / 1000), remedy };
      this.logger[severity === 'fault' ? 'warn' : 'info'](fields, cause);
    }
  }

  /** @param leader Of the view that failed, if this member was in it. */
  viewFailed(view: number, leader: string | undefined, nextLeader: string): void {
    if (!this.lines.take('view-failed')) return void this.unloggedViews++;
    this.logger.warn(
      { problem: 'view-failed', view, leader, nextLeader, unlogged: this.unloggedViews || undefined },
      `view ${view} failed: a quorum gave up on ${leader ?? 'its leader'}, and ${nextLeader} leads now`,
    );
    this.unloggedViews = 0;
  }
}
