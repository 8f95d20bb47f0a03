import { TawaError } from '../../runtime/index.js';
import type { ViewPlan } from '../../topology/index.js';
import { cutPayload } from '../dissemination/index.js';
import { LIMITS, MerkleTree, signHeader } from '../frames/index.js';
import type { Pacer } from '../pacing/index.js';
import type { MemberPorts } from '../peers/index.js';
import type { Proposal } from '../types.js';
import type { OpenRounds } from './open-rounds.js';

/** The leader's side of dissemination: one proposal at a time, in the order of the calls. */
export class Publisher {
  private queue: Promise<unknown> = Promise.resolve();
  private waiting = 0;

  constructor(
    private readonly ports: MemberPorts,
    private readonly rounds: OpenRounds,
    private readonly pacer: Pacer,
  ) {}

  async disseminate(proposal: Proposal, signal: AbortSignal | undefined): Promise<void> {
    this.planFor(proposal);
    if (this.waiting >= LIMITS.waitingProposals) {
      throw new TawaError(
        'exhausted',
        `${LIMITS.waitingProposals} payloads are already waiting for the pipeline.`,
      );
    }
    this.waiting++;
    const turn = this.queue.then(() => this.publish(proposal, signal)).finally(() => this.waiting--);
    this.queue = turn.catch(() => undefined);
    await turn;
  }

  private async publish(proposal: Proposal, signal: AbortSignal | undefined): Promise<void> {
    const { rounds, pacer } = this;
    const { cryptography, committee, schedule, self } = this.ports;
    const { view, sequence: number, payload } = proposal;
    const plan = this.planFor(proposal);
    await pacer.ready(signal);
    const encoding = await cutPayload(cryptography, schedule, { ...plan, leader: self }, payload);
    this.planFor(proposal);
    const sequence = rounds.start({ view, sequence: number });
    if (!sequence) throw new TawaError('expired', `Sequence ${number} of view ${view} is over.`);

    const merkle = new MerkleTree(encoding.hashes);
    const { needed, total } = encoding;
    const header = {
      view,
      sequence: number,
      origin: self,
      plan,
      root: merkle.root,
      payloadBytes: payload.length,
      needed,
      total,
      depth: proposal.repeating?.depth ?? pacer.depth,
      unvoted: proposal.unvoted || undefined,
    };
    sequence.setHeader(header, signHeader(cryptography, committee, header));
    rounds.weigh(sequence);
    if (plan.leader === self)
      sequence.onRelease = proposal.unvoted ? pacer.pass(payload.length) : pacer.launch(payload.length);
    sequence.spread(encoding, merkle);
  }

  /** The tree for a proposal. Throws if this member may not make it now. */
  private planFor({ view, sequence, collector, repeating }: Proposal): ViewPlan {
    const plan = this.rounds.planOf(view);
    if (!plan || this.ports.scope.stopped)
      throw new TawaError('precondition', `View ${view} is not open at this member.`);
    if (plan.leader !== this.ports.self) {
      throw new TawaError('precondition', `Member ${plan.leader} leads view ${view}, not this member.`);
    }
    if (this.rounds.find({ view, sequence })?.reassembly) {
      throw new TawaError('precondition', `Sequence ${sequence} of view ${view} already has a payload.`);
    }
    if (repeating && repeating.plan.leader !== plan.leader)
      throw new TawaError(
        'precondition',
        `Member ${repeating.plan.leader} led view ${view} when this payload was first offered.`,
      );
    const own = repeating?.plan ?? plan;
    return collector === undefined ? own : { ...own, view: view + 1, leader: collector };
  }
}
