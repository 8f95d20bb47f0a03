import { type Certificate, encodeSigners } from '../../crypto/index.js';
import { equalBytes, Listeners, present, TawaError, toHex } from '../../runtime/index.js';
import {
  type Block,
  certifiedBy,
  type EncodedProof,
  endsEpoch,
  type Entry,
  type Head,
  headOf,
  idOf,
  isSameBlock,
  LOG_LIMITS,
  type Sequences,
} from '../chain/index.js';
import type { BlockId } from '../types.js';
import { type Checked, checked } from './checked.js';
import type { Proven } from './proof.js';
import { compareRank, type Trail } from './rules.js';
import type { Verifier } from './verifier.js';

/** The last committed block, or a valid block that descends from it. */
export interface Node extends Head {
  readonly sequences: Sequences;
  /** Both are undefined at the root. */
  readonly parent?: Node;
  readonly block?: Block;
}

export interface BlockTreeEvents {
  inserted: Node;
  /** A certificate that ranks above all earlier ones. */
  certified: Certificate;
  committed: Entry;
}

/** The blocks that may yet be committed, the highest certificate, and the step from certified to committed. */
export class BlockTree {
  readonly events = new Listeners<BlockTreeEvents>();
  readonly genesis: Head;
  root: Node;
  /** The block of the highest rank, certified or not. */
  tip: Node;
  /** Undefined while only the genesis is certified. Its block may be missing. */
  certificate: Certificate | undefined;
  private readonly nodes = new Map<string, { -readonly [Field in keyof Node]: Node[Field] }>();
  private readonly committed = new Map<number, Head>();

  /** @param recent The last committed heads of this epoch, oldest first, from its genesis if that is recent. */
  constructor(
    private readonly verifier: Verifier,
    recent: readonly Head[],
    sequences: Sequences,
  ) {
    this.genesis = verifier.genesis;
    for (const head of recent) this.committed.set(head.height, head);
    this.root = this.tip = { ...present(recent.at(-1)), sequences };
    this.nodes.set(toHex(this.root.hash), this.root);
  }

  get certified(): BlockId {
    return this.certificate ? certifiedBy(this.certificate) : idOf(this.genesis);
  }

  get certifiedNode(): Node | undefined {
    return this.get(this.certified.hash);
  }

  /** The epoch's last block is committed. */
  get ended(): boolean {
    return this.root.height > this.genesis.height && endsEpoch(this.root);
  }

  get(hash: Uint8Array): Node | undefined {
    return this.nodes.get(toHex(hash));
  }

  /** From a block down its chain, as far as headers are at hand. */
  *ancestry(node: Node): Generator<Head> {
    let lowest = node;
    for (let next: Node | undefined = node; next; next = next.parent) yield (lowest = next);
    for (let head = this.committed.get(lowest.height - 1); head; head = this.committed.get(head.height - 1))
      yield head;
  }

  /** The block itself or one of its ancestors, if that is `id`. */
  find(node: Node, id: BlockId): Head | undefined {
    let found: Node = node;
    while (found.height > id.height && found.parent) found = found.parent;
    const head = found.height > id.height ? this.committed.get(id.height) : found;
    return head && isSameBlock(head, id) ? head : undefined;
  }

  justifiedBy({ header }: Head): BlockId {
    return header.justify ? certifiedBy(header.justify) : idOf(this.genesis);
  }

  /** Whether a block holds a certificate of this view or a later one. */
  hasReached(head: Head, view: number): boolean {
    return this.justifiedBy(head).view >= view;
  }

  /** @param start `node` or an ancestor. */
  trail(node: Node, start: Head = node): Trail {
    const trail: BlockId[] = [idOf(start)];
    let head: Head | undefined = start;
    while (head && head.height > this.genesis.height && trail.length <= this.verifier.rules.links) {
      trail.push(this.justifiedBy(head));
      head = this.find(node, this.justifiedBy(head));
    }
    return trail;
  }

  /** A valid block's `justify` is valid too. */
  insert(block: Checked<Block>, parent: Node): Node {
    const node = {
      ...headOf(block),
      sequences: present(parent.sequences.after(block.body.batches)),
      parent,
      block,
    };
    this.nodes.set(toHex(node.hash), node);
    if (compareRank(node, this.tip) > 0) this.tip = node;
    if (this.nodes.size > LOG_LIMITS.uncommittedBlocks) this.evict(node);
    const { justify } = block.header;
    const isNews = justify && !isSameBlock(certifiedBy(justify), this.justifiedBy(parent));
    if (isNews) this.certify(checked(present(this.verifier.decodeCertificate(justify))));
    if (this.certificate && isSameBlock(this.certified, node)) this.commitBy(this.certificate);
    this.events.emit('inserted', node);
    return node;
  }

  certify(certificate: Checked<Certificate>): void {
    const order = compareRank(certifiedBy(certificate), this.certified);
    // Of two for one block the fuller is kept: a closing certificate that is also `justify` costs one check.
    if (
      order > 0 ||
      (order === 0 && certificate.signers.size > (this.certificate?.signers.size ?? Infinity))
    ) {
      this.certificate = certificate;
    }
    this.commitBy(certificate);
    if (order > 0) this.events.emit('certified', certificate);
  }

  /** Commits the next block if it is a proven one. The proof to store comes with the first of a run. */
  adopt(block: Block, { heads }: Proven, proof: EncodedProof | undefined): void {
    present(
      heads.find((head) => isSameBlock(head, block)),
      "the block's proof",
    );
    const sequences = this.root.sequences.after(block.body.batches);
    if (!sequences || !equalBytes(block.header.parent, this.root.hash)) {
      throw new TawaError(
        'precondition',
        `The log has forked at height ${block.height}: too many members have broken the rules.`,
      );
    }
    const known = this.get(block.hash);
    this.advance(known ?? { ...headOf(block), sequences }, {
      block,
      sequences,
      proof,
      kept: known !== undefined,
    });
  }

  private commitBy(certificate: Certificate): void {
    const node = this.get(certificate.digest);
    const trail = node && isSameBlock(node, certifiedBy(certificate)) ? this.trail(node) : [];
    const target = this.verifier.rules.commits(trail);
    const run: Node[] = [];
    for (let next = target && this.get(target.hash); next?.parent; next = next.parent) run.unshift(next);
    if (!node || run.length === 0) return;

    const links = trail.slice(0, -1).map((link) => present(this.find(node, link)).headerBytes);
    const proof = {
      chain: run.map((head) => head.headerBytes),
      links: links.reverse(),
      certificate: encodeSigners(certificate),
    };
    for (const next of run) {
      if (this.ended) return;
      this.advance(next, {
        block: present(next.block),
        sequences: next.sequences,
        proof: next === run[0] ? proof : undefined,
        kept: true,
      });
    }
  }

  private advance(root: Node, entry: Entry): void {
    this.root = Object.assign(root, { parent: undefined, block: undefined });
    this.nodes.set(toHex(root.hash), root);
    this.committed.set(root.height, headOf(root));
    this.committed.delete(root.height - LOG_LIMITS.recentHeaders);
    // Parents come before their children in the map, so one pass finds all that descend from the root.
    const alive = new Set<Node | undefined>([root]);
    for (const [key, node] of this.nodes) {
      if (node === root || alive.has(node.parent)) alive.add(node);
      else this.nodes.delete(key);
    }
    if (!alive.has(this.tip)) this.findTip();
    this.events.emit('committed', entry);
  }

  /** Forgets the lowest dead end. It stays on disk, where anyone who needs it can fetch it. */
  private evict(spared: Node): void {
    const kept = new Set([
      spared,
      this.tip,
      this.certifiedNode,
      ...[...this.nodes.values()].map((node) => node.parent),
    ]);
    const [lowest] = [...this.nodes.values()].filter((node) => !kept.has(node)).sort(compareRank);
    if (lowest) this.nodes.delete(toHex(lowest.hash));
  }

  private findTip(): void {
    this.tip = [...this.nodes.values()].reduce((highest, node) =>
      compareRank(node, highest) > 0 ? node : highest,
    );
  }
}
