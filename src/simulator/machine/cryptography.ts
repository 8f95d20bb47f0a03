import type { Committee, Member, SignerSet } from '../../committee/index.js';
import type { Addend, Claim, Code, Cryptography, Encoding } from '../../crypto/index.js';
import type { Costs } from './costs.js';
import type { Cpu } from './cpu.js';
import type { PureWork } from './pure-work.js';
import * as standIn from './signatures.js';

export interface SignHook {
  /** Sees each signature as it is made, and may return another. */
  sign?(kind: 'bls' | 'node', message: Uint8Array, signature: Uint8Array): Uint8Array | void;
}

interface KeyOwner {
  readonly world: { readonly costs: Costs; readonly pureWork: PureWork };
  readonly keys: Pick<Member, 'blsKey' | 'nodeKey'>;
  readonly hooks: SignHook | undefined;
}

/** Gives stand-in signatures and true hashes and codes, and charges the CPU what the real work costs. */
export class VirtualCryptography implements Cryptography {
  constructor(
    private readonly machine: KeyOwner,
    private readonly cpu: Cpu,
  ) {}

  get nodeKey(): Uint8Array {
    return this.machine.keys.nodeKey;
  }

  hash(bytes: Uint8Array): Uint8Array {
    const { costs, pureWork } = this.machine.world;
    this.cpu.charge(bytes.length * costs.hashPerByte);
    return pureWork.hash(bytes);
  }

  signAsNode(message: Uint8Array): Uint8Array {
    this.cpu.charge(this.machine.world.costs.nodeSign);
    return this.signed('node', message, standIn.signAsNode(this.nodeKey, message));
  }

  verifyNode(nodeKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean {
    this.cpu.charge(this.machine.world.costs.nodeVerify);
    return standIn.verifyNode(nodeKey, message, signature);
  }

  sign(message: Uint8Array): Promise<Uint8Array> {
    const { keys, world } = this.machine;
    return this.cpu.work(
      world.costs.blsSign + world.costs.round,
      this.signed('bls', message, standIn.sign(keys.blsKey, message)),
    );
  }

  verify(committee: Committee, claims: readonly Claim[]): Promise<boolean> {
    return this.cpu.work(
      claims.reduce((costMs, { signers }) => costMs + this.verifyMs(signers, 1), 0),
      claims.every(({ message, signers, signature }) =>
        standIn.verify(committee, message, signers, signature),
      ),
    );
  }

  sumAndVerify(
    committee: Committee,
    message: Uint8Array,
    signers: SignerSet,
    addends: readonly Addend[],
  ): Promise<Uint8Array | undefined> {
    const sum = standIn.sum(addends);
    const valid = sum && standIn.verify(committee, message, signers, sum);
    return this.cpu.work(this.verifyMs(signers, addends.length), valid ? sum : undefined);
  }

  async encode(payload: Uint8Array, code: Code): Promise<Encoding> {
    return this.cpu.work(
      this.codeMs(payload.length, code, 1),
      this.machine.world.pureWork.encode(payload, code),
    );
  }

  async decode(
    pieces: readonly (Uint8Array | undefined)[],
    payloadBytes: number,
    code: Code,
  ): Promise<Encoding> {
    const encoding = this.machine.world.pureWork.decode(pieces, payloadBytes, code);
    return this.cpu.work(this.codeMs(payloadBytes, code, 2), encoding);
  }

  private signed(kind: 'bls' | 'node', message: Uint8Array, signature: Uint8Array): Uint8Array {
    if (this.cpu.state === 'dead') return signature;
    return this.machine.hooks?.sign?.(kind, message, signature) ?? signature;
  }

  private verifyMs(signers: SignerSet, signatures: number): number {
    const { costs } = this.machine.world;
    const addingMs = signatures * (costs.blsRead + costs.blsAddSignature) + signers.size * costs.blsAddKey;
    return addingMs + costs.blsGroupCheck + costs.blsVerify;
  }

  private codeMs(payloadBytes: number, { needed, total }: Code, passes: number): number {
    const { costs } = this.machine.world;
    return (
      payloadBytes * (passes * (total - needed) * costs.codePerByte + (total / needed) * costs.hashPerByte)
    );
  }
}
