import { Budget, type Holding, type Lifetime, toHex } from '../../runtime/index.js';
import { type Block, type Ledger, LOG_LIMITS } from '../chain/index.js';
import type { BlockTree, Node, Validator } from '../safety/index.js';

interface Arrival {
  readonly block: Block;
  readonly holding: Holding;
  /** Whether the overlay delivered it on the right tree, so that there is a round to vote in. */
  proposed: boolean;
}

export interface IntakeHooks {
  /** A proposed block is in the tree. */
  proposed(node: Node): void;
  /** A block waits for its parent. */
  gap(): void;
}

/** Takes blocks in any order, and puts the valid ones into the tree, parents first. */
export class Intake {
  /** Resolves when every block that fits has been taken in. */
  idle: Promise<void> = Promise.resolve();
  private readonly waiting = new Map<string, Arrival>();
  /** By proposer, so that a former leader's blocks cannot displace the present one's. */
  private readonly budget = new Budget<number>({
    holderBytes: LOG_LIMITS.waitingBytes,
    totalBytes: LOG_LIMITS.waitingBytes,
  });
  private running = false;

  constructor(
    private readonly scope: Lifetime,
    private readonly validator: Validator,
    private readonly ledger: Pick<Ledger, 'keep' | 'backlog'>,
    private readonly tree: BlockTree,
    private readonly hooks: IntakeHooks,
  ) {}

  add(block: Block, proposed: boolean): void {
    const node = this.tree.get(block.hash);
    if (node) return proposed ? this.hooks.proposed(node) : undefined;
    const known = this.waiting.get(toHex(block.hash));
    if (known) return void (known.proposed ||= proposed);
    const key = toHex(block.hash);
    const holding = this.budget.hold(block.header.proposer, bytesOf(block), () => this.waiting.delete(key));
    this.waiting.set(key, { block, holding, proposed });
    this.resume();
  }

  /** The tree has changed, so a waiting block may fit now. */
  resume(): void {
    if (!this.running && this.waiting.size > 0) this.scope.spawn((this.idle = this.run()));
  }

  /** The block that is missing on the way from the tree up to this one; undefined if none is. */
  missingBelow(wanted: {
    height: number;
    hash: Uint8Array;
  }): { height: number; hash: Uint8Array } | undefined {
    let next = { height: wanted.height, hash: wanted.hash };
    for (let arrival; (arrival = this.waiting.get(toHex(next.hash)));) {
      next = { height: arrival.block.height - 1, hash: arrival.block.header.parent };
    }
    return next.height <= this.tree.root.height || this.tree.get(next.hash) ? undefined : next;
  }

  /** The latest proposal that has not made it into the tree. */
  get latestProposed(): Block | undefined {
    return [...this.waiting.values()].findLast(({ proposed }) => proposed)?.block;
  }

  private async run(): Promise<void> {
    const { tree, scope, ledger } = this;
    this.running = true;
    for (let next = this.next(); next && !scope.stopped; next = this.next()) {
      const { arrival, parent } = next;
      const { block } = arrival;
      const waiting = [...this.waiting.values()].map((other) => other.block);
      const verdict = await this.validator.check(parent, block, waiting);
      if (ledger.backlog) await ledger.backlog;
      this.remove(arrival);
      if (typeof verdict === 'string') {
        scope.logger.warn({ view: block.view, height: block.height, fault: verdict }, 'refused a block');
        this.removeDescendants(block);
      } else if (!scope.stopped && tree.get(parent.hash) === parent && !tree.get(block.hash)) {
        scope.spawn(ledger.keep(block));
        const node = tree.insert(verdict, parent);
        if (arrival.proposed) this.hooks.proposed(node);
      }
    }
    this.running = false;
    if (this.waiting.size > 0) this.hooks.gap();
  }

  private next(): { arrival: Arrival; parent: Node } | undefined {
    for (const arrival of this.waiting.values()) {
      const parent = this.tree.get(arrival.block.header.parent);
      if (parent) return { arrival, parent };
      const { root } = this.tree;
      if (arrival.block.height <= root.height + 1 || arrival.block.view < root.view) this.remove(arrival);
    }
    return undefined;
  }

  private removeDescendants(invalid: Block): void {
    const doomed = new Set([toHex(invalid.hash)]);
    for (const arrival of [...this.waiting.values()].sort(
      (left, right) => left.block.height - right.block.height,
    )) {
      if (!doomed.has(toHex(arrival.block.header.parent))) continue;
      doomed.add(toHex(arrival.block.hash));
      this.remove(arrival);
    }
  }

  private remove({ block }: Arrival): void {
    this.waiting.get(toHex(block.hash))?.holding.release();
    this.waiting.delete(toHex(block.hash));
  }
}

/** A small block counts as one of the most that may wait. */
function bytesOf({ headerBytes, bodyBytes }: Block): number {
  return Math.max(headerBytes.length + bodyBytes.length, LOG_LIMITS.waitingBytes / LOG_LIMITS.waitingBlocks);
}
