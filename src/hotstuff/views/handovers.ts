import { type Clock, NO_BYTES, type Peer, present, TokenBuckets } from '../../runtime/index.js';
import type { HandoverRequest } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import type { BlockTree, Verifier } from '../safety/index.js';
import type { Views } from './views.js';

/** What one request can move the view by, and how often a member may ask. It is also a way to unseat a leader. */
const MAX_VIEWS_ASKED = 3;
const REQUEST_EVERY_MS = 600_000;
const REQUESTS_AT_ONCE = 2;

/**
 * Requests that the leaders hand over, from members that cannot vote before a later view.
 *
 * Whoever grants a signed request passes it to all, so the leader has it before it is blamed, and the asker has one
 * ration whomever it asks. An unsigned request, as older members send, proves nothing to a third member. Only a
 * proposer grants it, nobody is blamed over it, and the others charge it to a second ration on the proposer's word.
 */
export class Handovers {
  /** As a leader this member hands over, and keeps blocks coming, until this view has a certificate on the chain. */
  wantedView = 0;
  /** The highest signed request that this member has granted. */
  private passed: HandoverRequest | undefined;
  private readonly rations: Readonly<Record<'signed' | 'unsigned', TokenBuckets<number>>>;
  /** For each member, the view that it last asked for without signing, and the last that it was charged for. */
  private readonly unsigned = new Map<number, number>();
  private readonly charged = new Map<number, number>();

  constructor(
    clock: Clock,
    private readonly peers: Peers,
    private readonly verifier: Verifier,
    private readonly tree: BlockTree,
    private readonly views: Views,
  ) {
    const ration = (): TokenBuckets<number> =>
      new TokenBuckets(clock, 1000 / REQUEST_EVERY_MS, REQUESTS_AT_ONCE);
    this.rations = { signed: ration(), unsigned: ration() };
  }

  /** The view that this member holds the leaders to. */
  get owedView(): number {
    return this.passed?.view ?? 0;
  }

  /** Asks for this member. */
  request(view: number, member: number): void {
    const { verifier, peers } = this;
    const signature = verifier.cryptography.signAsNode(verifier.statement('handover', view));
    peers.send(peers.committee.peers, { wantedView: view, handover: { member, view, signature } });
  }

  /** Call it for each new proposer, and now and then in case a message was lost. */
  remind(): void {
    const { views, passed, peers } = this;
    if (views.proposer === peers.self) {
      for (const [member, view] of this.unsigned) this.asked(member, view);
    } else if (passed && !this.tree.hasReached(this.tree.tip, passed.view)) {
      // An older proposer reads only `wantedView`, and takes the request for this member's own.
      peers.send(views.proposer, { wantedView: passed.view, handover: passed });
    }
  }

  /** A request from its asker or passed on, or a proposer's word of an unsigned one. Returns whether it is granted. */
  received(from: Peer, request: HandoverRequest): boolean {
    const { peers, verifier, views } = this;
    const { committee } = peers;
    const { cryptography } = verifier;
    const { member, view, signature } = request;
    if (member >= committee.size || !this.isDue(view, this.owedView)) return false;
    if (signature.length === 0) {
      const sender = committee.indexOf(from);
      if (sender === views.leader || sender === views.proposer) this.charge(member, view);
      return false;
    }
    const { nodeKey } = present(committee.members[member]);
    if (!cryptography.verifyNode(nodeKey, verifier.statement('handover', view), signature)) {
      peers.ban(from, 'signature');
      return false;
    }
    if (!this.rations.signed.take(member)) return false;
    this.passed = request;
    this.wantedView = Math.max(this.wantedView, view);
    peers.send(peers.others, { handover: request });
    this.remind();
    return true;
  }

  /** An unsigned request. Returns whether it is granted. */
  asked(member: number, view: number): boolean {
    const { peers } = this;
    this.unsigned.set(member, view);
    if (this.views.proposer !== peers.self || !this.isDue(view, this.wantedView)) return false;
    if (!this.charge(member, view)) return false;
    this.wantedView = view;
    peers.send(peers.others, { handover: { member, view, signature: NO_BYTES } });
    return true;
  }

  private isDue(view: number, grantedView: number): boolean {
    const { tree } = this;
    return (
      view > grantedView && !tree.hasReached(tree.tip, view) && view <= this.views.view + MAX_VIEWS_ASKED
    );
  }

  /** An unsigned request is charged once, however many leaders it passes. */
  private charge(member: number, view: number): boolean {
    if (view <= (this.charged.get(member) ?? 0)) return true;
    if (!this.rations.unsigned.take(member)) return false;
    this.charged.set(member, view);
    return true;
  }
}
