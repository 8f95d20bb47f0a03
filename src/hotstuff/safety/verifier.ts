import { type Committee, SignerSet } from '../../committee/index.js';
import {
  type Aggregate,
  type Certificate,
  type Cryptography,
  decodeSigners,
  type Encoded,
  encodeSigners,
  type Purpose,
  statement,
  verifyCertificates,
  voteMessage,
  VotePool,
} from '../../crypto/index.js';
import { present, sha256, toHex } from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import {
  type Batch,
  BATCH_OVERHEAD_BYTES,
  type Block,
  decodeBlock,
  type EncodedBlock,
  type EpochChange,
  type Era,
  type Head,
  isSignedByOrigin,
  type LedgerInit,
  LOG_LIMITS,
  maxBodyCost,
  maxHeaderBytes,
  measure,
  roundOf,
  type Timeouts,
} from '../chain/index.js';
import type { BlockId } from '../types.js';
import { type Checked, checked } from './checked.js';
import { type Rules, rulesFor } from './rules.js';

/** Single signatures on one statement, which add up to something checked once they are a quorum's. */
export interface Tally<Sum> {
  /** Returns false if the member's is in already. */
  add(member: number, signature: Uint8Array): boolean;
  /** Whether the member's is in, and has not been found wrong. */
  has(member: number): boolean;
  quorum(): Promise<Checked<Sum> | undefined>;
}

type Blame = (member: number) => void;

/** One epoch's committee and rules, and the checks that need no chain. */
export class Verifier {
  readonly cryptography: Cryptography;
  readonly decodeEpoch: LedgerInit['decodeEpoch'];
  readonly epoch: Epoch;
  readonly committee: Committee;
  readonly genesis: Head;
  readonly rules: Rules;
  private readonly previous: Committee | undefined;

  /** @param eras The last is the epoch. */
  constructor(
    init: Pick<Verifier, 'cryptography' | 'decodeEpoch'> & { readonly rules?: (standard: Rules) => Rules },
    eras: readonly Era[],
  ) {
    ({ cryptography: this.cryptography, decodeEpoch: this.decodeEpoch } = init);
    ({ epoch: this.epoch, genesis: this.genesis } = present(eras.at(-1)));
    this.committee = this.epoch.committee;
    this.previous = eras.at(-2)?.epoch.committee;
    const standard = rulesFor(this.committee.settings.commitRule);
    this.rules = init.rules?.(standard) ?? standard;
  }

  /** What is signed about a view of this epoch. */
  statement(purpose: Purpose, view: number, digest?: Uint8Array): Uint8Array {
    return statement(
      purpose,
      this.committee.chainId,
      { epoch: this.committee.epoch, view, sequence: 0, phase: 0 },
      digest,
    );
  }

  /** For a block from a peer. Undefined if it is malformed or past a limit, before it takes up any room. */
  decodeBlock(encoded: EncodedBlock): Block | undefined {
    const headerLimit = maxHeaderBytes(this.committee.size);
    const block = encoded.header.length <= headerLimit ? decodeBlock(this.cryptography, encoded) : undefined;
    if (!block || block.body.batches.length > LOG_LIMITS.batchesPerBlock) return undefined;
    if (block.header.proposer >= this.committee.size) return undefined;
    const { batches, change } = block.body;
    // A transaction's length takes at most as many bytes as the transaction counts for.
    const batchesLimit = 2 * maxBodyCost(this.committee.settings) + BATCH_OVERHEAD_BYTES * batches.length;
    return encoded.body.length <= batchesLimit + (change ? LOG_LIMITS.configBytes + headerLimit : 0)
      ? block
      : undefined;
  }

  /** Checks the form of a block's certificate, not its signature. */
  decodeCertificate(encoded: Encoded<Certificate>): Certificate | undefined {
    const { epoch, phase } = encoded.round;
    return epoch === this.committee.epoch && phase === 0
      ? decodeSigners<Certificate>(encoded, this.committee)
      : undefined;
  }

  /**
   * What a batch takes of a block, or undefined if it can never be in one. Members of the epoch before may still
   * be origins, so that leaving the committee loses nothing that they had accepted.
   */
  checkBatch(batch: Batch): number | undefined {
    const { committee, previous, cryptography } = this;
    const origin = toHex(batch.origin);
    if ((committee.indexOf(origin) ?? previous?.indexOf(origin)) === undefined) return undefined;
    const cost = measure(batch.transactions)?.cost ?? Infinity;
    return cost <= committee.settings.blockBytes && isSignedByOrigin(cryptography, committee.chainId, batch)
      ? cost
      : undefined;
  }

  async checkCertificate(encoded: Encoded<Certificate>): Promise<Checked<Certificate> | undefined> {
    const certificate = this.decodeCertificate(encoded);
    const isValid =
      certificate && (await verifyCertificates(this.cryptography, this.committee, [certificate]));
    return isValid ? checked(certificate) : undefined;
  }

  checkTimeouts(timeouts: Encoded<Timeouts>): Promise<Checked<Encoded<Timeouts>> | undefined> {
    return this.checkQuorum(this.statement('timeout', timeouts.view), timeouts);
  }

  checkChange(change: Encoded<EpochChange>): Promise<Checked<Encoded<EpochChange>> | undefined> {
    return this.checkQuorum(this.statement('epoch', 0, sha256(change.config)), change);
  }

  /** The one thing that is taken on trust: this member's own overlay checks each certificate that it collects. */
  collected(certificate: Certificate): Checked<Certificate> {
    return checked(certificate);
  }

  tallyVotes(block: BlockId, blame: Blame): Tally<Certificate> {
    const [round, digest] = [roundOf(this.committee.epoch, block), block.hash];
    return this.tally(voteMessage(this.committee, round, digest), blame, (sum) => ({
      round,
      digest,
      ...sum,
    }));
  }

  tallyTimeouts(view: number, blame: Blame): Tally<Encoded<Timeouts>> {
    return this.tally(this.statement('timeout', view), blame, (sum) => encodeSigners({ view, ...sum }));
  }

  tallyApprovals(config: Uint8Array, blame: Blame): Tally<Encoded<EpochChange>> {
    const message = this.statement('epoch', 0, sha256(config));
    return this.tally(message, blame, (sum) => encodeSigners({ config, ...sum }));
  }

  private tally<Sum>(message: Uint8Array, onInvalid: Blame, wrap: (sum: Aggregate) => Sum): Tally<Sum> {
    const { cryptography, committee } = this;
    const self = committee.indexOf(toHex(cryptography.nodeKey));
    const pool = new VotePool({ cryptography, committee, message, self, onInvalid });
    return {
      add: (member, signature) => pool.add(member, { signers: SignerSet.of(member), signature }),
      has: (member) => pool.claimed.has(member),
      quorum: () => pool.quorum().then((sum) => sum && checked(wrap(sum))),
    };
  }

  private async checkQuorum<Value extends Encoded<Aggregate>>(
    message: Uint8Array,
    value: Value,
  ): Promise<Checked<Value> | undefined> {
    const { cryptography, committee } = this;
    const sum = decodeSigners<Aggregate>(value, committee);
    if (!sum || !committee.isQuorum(sum.signers.members)) return undefined;
    const { signers, signature } = sum;
    return (await cryptography.verify(committee, [{ message, signers, signature }]))
      ? checked(value)
      : undefined;
  }
}
