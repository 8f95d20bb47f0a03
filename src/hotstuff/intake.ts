import { equalBytes, toHex } from '../runtime/index.js';
import type { Block } from './block.js';
import type { BlockTree, Node } from './block-tree.js';
import type { Context } from './context.js';
import { LOG_LIMITS } from './limits.js';
import { areSigned } from './signatures.js';
import { findFault } from './validation.js';

/** The most blocks whose signatures are checked together. They then share a sync of the disk too. */
const MAX_RUN = 16;

interface Arrival {
  readonly block: Block;
  /** Whether the overlay delivered it on the right tree, so that there is a round to vote in. */
  proposed: boolean;
  /** The outcome for the run that it was checked in, if it has been in one. */
  runIsSigned?: boolean;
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
  private bytes = 0;
  private running = false;

  constructor(
    private readonly context: Context,
    private readonly tree: BlockTree,
    private readonly hooks: IntakeHooks,
  ) {}

  add(block: Block, proposed: boolean): void {
    const node = this.tree.get(block.hash);
    if (node) return proposed ? this.hooks.proposed(node) : undefined;
    const known = this.waiting.get(toHex(block.hash));
    if (known) return void (known.proposed ||= proposed);
    this.waiting.set(toHex(block.hash), { block, proposed });
    this.bytes += bytesOf(block);
    for (const oldest of this.waiting.values()) {
      if (this.waiting.size <= LOG_LIMITS.waitingBlocks && this.bytes <= LOG_LIMITS.waitingBytes) break;
      this.remove(oldest);
    }
    this.resume();
  }

  /** The tree has changed, so a waiting block may fit now. */
  resume(): void {
    if (!this.running && this.waiting.size > 0) this.context.spawn((this.idle = this.run()));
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
    const { context, tree } = this;
    this.running = true;
    for (let next = this.next(); next && !context.stopped; next = this.next()) {
      const { arrival, parent } = next;
      const { block } = arrival;
      const fault = await findFault(context, tree, parent, block, () => this.isSigned(arrival, parent));
      if (context.ledger.backlog) await context.ledger.backlog;
      this.remove(arrival);
      if (fault) {
        context.runtime.logger.warn({ view: block.view, height: block.height, fault }, 'refused a block');
        this.removeDescendants(block);
      } else if (!context.stopped && tree.get(parent.hash) === parent && !tree.get(block.hash)) {
        context.spawn(context.ledger.keep(block));
        const node = tree.insert(block, parent);
        if (arrival.proposed) this.hooks.proposed(node);
      }
    }
    this.running = false;
    if (this.waiting.size > 0) this.hooks.gap();
  }

  /** A member that is behind checks the waiting descendants along with a block. If that fails, each is checked alone. */
  private async isSigned(arrival: Arrival, parent: Node): Promise<boolean> {
    const run = arrival.runIsSigned === undefined ? this.runFrom(arrival) : [];
    if (run.length > 1) {
      const outcome = await areSigned(
        this.context,
        parent,
        run.map(({ block }) => block),
      );
      for (const each of run) each.runIsSigned = outcome;
    }
    return arrival.runIsSigned || areSigned(this.context, parent, [arrival.block]);
  }

  private runFrom(first: Arrival): Arrival[] {
    const unchecked = [...this.waiting.values()].filter(({ runIsSigned }) => runIsSigned === undefined);
    const run: Arrival[] = [];
    for (let last: Arrival | undefined = first; last && run.push(last) < MAX_RUN;) {
      const { hash }: Block = last.block;
      last = unchecked.find(({ block }) => equalBytes(block.header.parent, hash));
    }
    return run;
  }

  private next(): { arrival: Arrival; parent: Node } | undefined {
    for (const arrival of this.waiting.values()) {
      const parent = this.tree.get(arrival.block.header.parent);
      if (parent) return { arrival, parent };
      if (arrival.block.height <= this.tree.root.height + 1) this.remove(arrival);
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
    if (this.waiting.delete(toHex(block.hash))) this.bytes -= bytesOf(block);
  }
}

function bytesOf({ headerBytes, bodyBytes }: Block): number {
  return headerBytes.length + bodyBytes.length;
}
