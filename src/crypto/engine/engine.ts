import { MAX_MULTIPLICITY } from '../../committee/signer-set.js';
import { present } from '../../runtime/index.js';
import { type Encoding, SIGNATURE_BYTES } from '../cryptography.js';
import { completeEncoding, type PartialEncoding } from '../erasure.js';
import { type Backend, type BackendName, hasFlag, INFINITY, type Signed } from './backend.js';
import { blstBackend } from './blst.js';
import { byTimes, decodePoint, KeyTable, weightedSum } from './sums.js';

export interface EngineInit {
  readonly backend: BackendName;
  readonly blsSecret?: Uint8Array;
}

/** A claim as it travels between threads. */
export interface PlainClaim {
  readonly message: Uint8Array;
  readonly members: readonly number[];
  readonly multiplicities: readonly number[];
  /** For `sumAndVerify`, the addends, one after the other. */
  readonly signature: Uint8Array;
}

export async function loadBackend(name: BackendName): Promise<Backend> {
  return name === 'blst' ? blstBackend() : (await import('./herumi.js')).herumiBackend;
}

function inRange(times: number): boolean {
  return Number.isInteger(times) && times >= 1 && times <= MAX_MULTIPLICITY;
}

/** The heavy computing, as blocking calls on plain data. A committee is named by the slot that holds its keys. */
export class Engine {
  private readonly tables: KeyTable<unknown>[] = [];
  private readonly signer: ((message: Uint8Array) => Uint8Array) | undefined;

  static async create({ backend, blsSecret }: EngineInit): Promise<Engine> {
    return new Engine(await loadBackend(backend), blsSecret);
  }

  private constructor(
    private readonly backend: Backend,
    blsSecret: Uint8Array | undefined,
  ) {
    this.signer = blsSecret && backend.signerOf(blsSecret);
  }

  setKeys(slot: number, keys: readonly Uint8Array[]): void {
    this.tables[slot] = new KeyTable(this.backend, keys);
  }

  sign(message: Uint8Array): Uint8Array {
    return present(this.signer, 'the BLS key')(message);
  }

  verify(slot: number, claims: readonly PlainClaim[]): boolean {
    const batch: Signed<unknown, unknown>[] = [];
    for (const claim of claims) {
      const signature = this.decodeSignature(claim.signature);
      const key = signature && !hasFlag(claim.signature, INFINITY) && this.keyOf(slot, claim);
      if (!key) return false;
      batch.push({ message: claim.message, key, signature });
    }
    return this.backend.verify(batch);
  }

  /** Only the sum's subgroup is checked: it proves nothing about the addends, and need not. */
  sumAndVerify(slot: number, claim: PlainClaim, times: readonly number[]): Uint8Array | undefined {
    const addends = times.map((_, at) =>
      this.decodeSignature(claim.signature.subarray(at * SIGNATURE_BYTES, (at + 1) * SIGNATURE_BYTES)),
    );
    if (addends.length === 0 || addends.includes(undefined) || !times.every(inRange)) return undefined;
    const signature = weightedSum(this.backend.signatures, byTimes(addends, times));
    const sum = this.backend.signatures.encode(signature);
    const key = !hasFlag(sum, INFINITY) && this.keyOf(slot, claim);
    return key && this.backend.verify([{ message: claim.message, key, signature }]) ? sum : undefined;
  }

  complete(partial: PartialEncoding): Encoding {
    return completeEncoding(partial);
  }

  private decodeSignature(bytes: Uint8Array): unknown {
    return decodePoint(this.backend.signatures, bytes, SIGNATURE_BYTES);
  }

  private keyOf(slot: number, { members, multiplicities }: PlainClaim): unknown {
    if (!multiplicities.every(inRange)) return undefined;
    return present(this.tables[slot], "a committee's keys").sum(members, multiplicities);
  }
}
