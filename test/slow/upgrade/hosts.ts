import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Certificate, Tree } from '../../../src/node/api/types.js';
import { sha256 } from '../../../src/runtime/index.js';
import { until } from '../../support/cluster.js';
import type { MixedCommittee } from './mixed-committee.js';

const PAYLOAD_BYTES = 50_000;
const ROUND_MS = 10_000;
const PAUSE_MS = 20;

export interface Certified {
  readonly tree: Tree;
  readonly certificate: Certificate;
}

/** A host at each sidecar. They vote for what is delivered, and take turns to lead and to relay, a view each. */
export class Hosts {
  /** Those in which the hosts certified something other than the leader's payload. */
  readonly garbledViews: number[] = [];
  private readonly certified: Certified[] = [];
  private readonly stopping = new AbortController();
  private readonly loops: Promise<void>[];
  private view = 0;
  private lastFailure: unknown;

  constructor(private readonly committee: MixedCommittee) {
    this.loops = [this.lead(), ...committee.members.map((member) => this.follow(member))];
  }

  /** The first round from now on that `fits`. A host votes only for what it was delivered. */
  async next(what: string, fits: (round: Certified) => boolean) {
    const { view } = this;
    const find = () => this.certified.find((round) => round.tree.view > view && fits(round));
    const found = await until(what, find).catch((error) => {
      throw new Error(`${error.message}. The last call that failed: ${this.lastFailure}`);
    });
    return found!;
  }

  async stop() {
    this.stopping.abort();
    await Promise.all(this.loops);
  }

  private get isActive() {
    return !this.stopping.signal.aborted && !this.committee.closed;
  }

  /** Calls fail while a sidecar restarts, and a host then tries again. */
  private readonly note = (error: unknown) => void (this.lastFailure = error);

  private async follow(member: number) {
    const { overlay } = this.committee.clients[member]!;
    let cursor: string | undefined;
    const listen = async () => {
      for await (const event of overlay.subscribe({ cursor, signal: this.stopping.signal })) {
        cursor = event.cursor;
        if (event.kind === 'delivery') overlay.vote(event.round, sha256(event.payload)).catch(this.note);
      }
    };
    for (; this.isActive; await sleep(PAUSE_MS)) await listen().catch(this.note);
  }

  private async lead() {
    for (; this.isActive; await sleep(PAUSE_MS)) await this.runView(++this.view).catch(this.note);
  }

  private async runView(view: number) {
    const { running, members, clients } = this.committee;
    const pairs = running.flatMap((one) =>
      running.filter((other) => other !== one).map((other) => [one, other]),
    );
    const [leader, relay] = pairs[view % pairs.length] as [number, number];
    const demoted = members.filter((member) => member !== leader && member !== relay);
    const change = { epoch: 0, view, leader, demoted, seed: sha256(`${view}`) };
    const signal = AbortSignal.timeout(ROUND_MS);
    const trees = await Promise.all(
      running.map((member) => clients[member]!.overlay.enterView(change, { signal })),
    );

    const { overlay } = clients[leader]!;
    const round = { epoch: 0, view, sequence: 1, phase: 0 };
    const payload = randomBytes(PAYLOAD_BYTES);
    await overlay.disseminate({ ...round, payload }, { signal });
    const certificate = await overlay.aggregate(round, { signal }).closing;
    if (Buffer.compare(certificate.digest, sha256(payload)) !== 0) this.garbledViews.push(view);
    this.certified.push({ tree: trees[running.indexOf(leader)]!, certificate });
  }
}
