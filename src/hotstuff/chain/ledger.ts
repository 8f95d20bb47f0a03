import { type Change, equalBytes, present, sha256, type Storage, TawaError } from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import { Sequences } from './batches.js';
import { type Block, decodeHead, endsEpoch, genesisOf, type Head } from './block.js';
import { LOG_LIMITS } from './limits.js';
import {
  type EncodedBlock,
  type EncodedProof,
  type EpochProof,
  epochProofCodec,
  proofCodec,
  type Snapshot,
} from './messages.js';
import { intact, keyOf, type LogState, logStateCodec, numberIn, rangeOf, STATE_KEY } from './records.js';

/** Dead forks and blocks past retention are deleted once in this many commits. */
const TIDY_EVERY = 32;

export interface LedgerInit {
  readonly storage: Storage;
  /** The chain's first epoch. This node need not be a member of it. */
  readonly genesis: Epoch;
  /** Rebuilds an epoch from its `config`; throws a `TawaError` if it is not one. */
  readonly decodeEpoch: (config: Uint8Array) => Epoch;
  /** How many committed blocks to keep. All of them by default. */
  readonly retainBlocks?: number;
}

/** An epoch that the log has reached. */
export interface Era {
  readonly epoch: Epoch;
  readonly genesis: Head;
  /** How the epoch before ended. */
  readonly proof?: EpochProof;
}

export interface Entry {
  readonly block: Block;
  /** After the block. */
  readonly sequences: Sequences;
  /** Set on the first of the blocks that one proof covers. */
  readonly proof?: EncodedProof;
  /** Whether `keep` has already written the block. */
  readonly kept: boolean;
}

/** The blocks and proofs on disk. Its fields tell of what is durable, never of a write under way. */
export class Ledger {
  readonly eras: Era[];
  state: LogState;
  readonly storage: Storage;
  private lastWrite: Promise<void> = Promise.resolve();
  private pendingWrites = 0;
  private firstHeight: number;
  private epochEndProof: EncodedProof | undefined;
  private tidying = false;
  private tidiedHeight = 0;

  private constructor(
    private readonly init: LedgerInit,
    state: LogState,
  ) {
    this.storage = init.storage;
    this.state = state;
    this.firstHeight = state.firstHeight;
    this.eras = [{ epoch: init.genesis, genesis: genesisOf(init.genesis, undefined) }];
  }

  static async open(init: LedgerInit): Promise<Ledger> {
    const { storage, genesis } = init;
    const stored = await storage.get(STATE_KEY);
    const state = stored
      ? intact(logStateCodec.decode(stored), 'the state of the log')
      : { genesis: genesis.hash, firstHeight: 1, height: 0, sequences: [], skippedTo: 0 };
    if (!equalBytes(state.genesis, genesis.hash)) {
      throw new TawaError(
        'invalid',
        "The store's log began with another committee or topology. Use the files of the chain's first epoch, unchanged.",
      );
    }
    const ledger = new Ledger(init, state);
    if (!stored) await ledger.write([{ key: STATE_KEY, value: logStateCodec.encode(state) }]);
    for (;;) {
      const bytes = await storage.get(keyOf('epoch', ledger.era.epoch.committee.epoch + 1));
      if (!bytes) return ledger;
      ledger.addEra(intact(epochProofCodec.decode(bytes), "an epoch's proof"));
    }
  }

  get era(): Era {
    return present(this.eras.at(-1));
  }

  /** Peers also get the recent blocks that retention hides from users, so a short one strands nobody. */
  get firstServedHeight(): number {
    const { firstHeight, height, skippedTo } = this.state;
    return Math.max(skippedTo + 1, Math.min(firstHeight, height + 1 - LOG_LIMITS.recentHeaders));
  }

  eraOf(epoch: number): Era | undefined {
    return this.eras[epoch - this.init.genesis.committee.epoch];
  }

  /** Every write goes through here, so that a slow disk holds the member back. */
  write(changes: readonly Change[]): Promise<void> {
    this.pendingWrites++;
    return (this.lastWrite = this.storage.write(changes).then(() => void this.pendingWrites--));
  }

  /** Something to wait for if the disk is far behind. */
  get backlog(): Promise<void> | undefined {
    return this.pendingWrites > LOG_LIMITS.pendingWrites ? this.lastWrite : undefined;
  }

  /** Writes a block that is not committed yet: a vote for it promises that it can be fetched. */
  keep({ height, hash, headerBytes, bodyBytes }: Block): Promise<void> {
    return this.write([
      { key: keyOf('head', height, hash), value: headerBytes },
      { key: keyOf('body', height, hash), value: bodyBytes },
    ]);
  }

  /** Adds the next block to the log, in one write with `also`. */
  async append({ block, sequences, proof, kept }: Entry, also: readonly Change[]): Promise<void> {
    const { height, hash } = block;
    this.firstHeight = Math.max(this.firstHeight, height + 1 - (this.init.retainBlocks ?? Infinity));
    const state = { ...this.state, firstHeight: this.firstHeight, height, sequences: sequences.entries() };
    const changes: Change[] = [
      ...also,
      { key: keyOf('log', height), value: block.headerBytes },
      { key: keyOf('head', height, hash) },
      { key: STATE_KEY, value: logStateCodec.encode(state) },
    ];
    if (!kept) changes.push({ key: keyOf('body', height, hash), value: block.bodyBytes });
    if (proof) changes.push({ key: keyOf('proof', height), value: proofCodec.encode(proof) });
    this.epochEndProof = proof ?? this.epochEndProof;
    const change = endsEpoch(block) && {
      proof: proofFrom(present(this.epochEndProof), height),
      nextConfig: present(block.body.change).config,
    };
    if (change)
      changes.push({ key: keyOf('epoch', block.header.epoch + 1), value: epochProofCodec.encode(change) });
    await this.write(changes);
    this.state = state;
    if (change) this.addEra(change);
  }

  /** Jumps to a verified snapshot's block, whose head is the last of `heads`. */
  async restore(snapshot: Snapshot, heads: readonly Head[]): Promise<void> {
    const { height } = present(heads.at(-1));
    const state = {
      ...this.state,
      firstHeight: height + 1,
      skippedTo: height,
      height,
      sequences: Sequences.of(snapshot.sequences).entries(),
    };
    const nextEpoch = this.era.epoch.committee.epoch + 1;
    this.firstHeight = state.firstHeight;
    await this.write([
      ...snapshot.epochs.map((proof, at) => ({
        key: keyOf('epoch', nextEpoch + at),
        value: epochProofCodec.encode(proof),
      })),
      ...heads.map((head) => ({ key: keyOf('log', head.height), value: head.headerBytes })),
      { key: keyOf('proof', height), value: proofCodec.encode(snapshot.proof) },
      { key: STATE_KEY, value: logStateCodec.encode(state) },
    ]);
    this.state = state;
    for (const proof of snapshot.epochs) this.addEra(proof);
  }

  /** The committed heads from one height to another, both included, as far as they are held. */
  async heads(from: number, to: number): Promise<Head[]> {
    if (to < from) return [];
    const entries = await this.storage.scan(rangeOf('log', to - from + 1, from, to + 1));
    return entries.map(({ value }) => intact(decodeHead(value), 'a header'));
  }

  /** The blocks above the log, lowest first. */
  async keptBlocks(): Promise<EncodedBlock[]> {
    const blocks: EncodedBlock[] = [];
    for (const { key, value } of await this.storage.scan(
      rangeOf('head', 4 * LOG_LIMITS.uncommittedBlocks, this.state.height + 1),
    )) {
      blocks.push({
        header: value,
        body: intact(await this.storage.get(key.replace('head', 'body')), "a block's body"),
      });
    }
    return blocks;
  }

  /** Committed or not. */
  async block(height: number, hash: Uint8Array): Promise<EncodedBlock | undefined> {
    const header =
      (await this.storage.get(keyOf('head', height, hash))) ?? (await this.storage.get(keyOf('log', height)));
    const body =
      header && equalBytes(sha256(header), hash)
        ? await this.storage.get(keyOf('body', height, hash))
        : undefined;
    return header && body && { header, body };
  }

  /** The proof whose chain starts at a committed height. */
  async proof(height: number): Promise<EncodedProof> {
    const [entry] = await this.storage.scan({ ...rangeOf('proof', 1, 0, height + 1), reverse: true });
    const proof = entry && proofCodec.decode(entry.value);
    const covering = proof && numberIn(entry.key) + proof.chain.length > height ? proof : undefined;
    if (!covering) this.checkHeld(height);
    return proofFrom(intact(covering, `the proof of block ${height}`), height);
  }

  checkHeld(height: number): void {
    const { firstHeight } = this.state;
    if (height < firstHeight) {
      throw new TawaError(
        'expired',
        `Block ${height} is no longer held here: this member's log starts at height ${firstHeight}.`,
      );
    }
  }

  /** Deletes what nobody needs. Pruning stays behind `firstHeight`, since new blocks are judged by recent headers. */
  async tidy(): Promise<void> {
    const { height, firstHeight } = this.state;
    if (this.tidying || height < this.tidiedHeight + TIDY_EVERY) return;
    this.tidying = true;
    this.tidiedHeight = height;
    const limit = 8 * TIDY_EVERY;
    const below =
      this.init.retainBlocks === undefined
        ? 0
        : Math.max(0, Math.min(firstHeight, height - LOG_LIMITS.recentHeaders));
    const forks = await this.storage.scan(rangeOf('head', limit, 0, height + 1));
    const old = below === 0 ? [] : await this.storage.scan(rangeOf('log', limit, 0, below));
    const proofs = below === 0 ? [] : await this.storage.scan(rangeOf('proof', limit, 0, below));
    const keys = [
      ...forks.flatMap(({ key }) => [key, key.replace('head', 'body')]),
      ...old.flatMap(({ key, value }) => [key, keyOf('body', numberIn(key), sha256(value))]),
      // The last one may reach into what is kept.
      ...proofs.slice(0, -1).map(({ key }) => key),
    ];
    if (keys.length > 0) await this.write(keys.map((key) => ({ key })));
    this.tidying = false;
  }

  private addEra(proof: EpochProof): void {
    const epoch = this.init.decodeEpoch(proof.nextConfig);
    const last = intact(decodeHead(present(proof.proof.chain[0])), "an epoch's last header");
    this.eras.push({ epoch, genesis: genesisOf(epoch, last), proof });
  }
}

/** The lowest header that a member at `height` must hold, in an epoch that began after `genesisHeight`. */
export function firstRecentHeight(height: number, genesisHeight: number): number {
  return Math.max(genesisHeight, height - LOG_LIMITS.recentHeaders) + 1;
}

/** The same proof, with its chain starting at a later height. */
export function proofFrom(proof: EncodedProof, height: number): EncodedProof {
  const start = intact(decodeHead(present(proof.chain[0])), "a proof's header").height;
  return { ...proof, chain: proof.chain.slice(height - start) };
}
