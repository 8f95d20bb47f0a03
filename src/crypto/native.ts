/** The real `Cryptography`: BLS and erasure codes in worker threads, Ed25519 and SHA-256 on the caller's. */
import { type KeyObject, randomBytes, sign } from 'node:crypto';
import type { Committee, SignerSet } from '../committee/index.js';
import { type Logger, NO_BYTES, sha256, TawaError } from '../runtime/index.js';
import {
  type Addend,
  type Claim,
  type Code,
  type Cryptography,
  type Encoding,
  SIGNATURE_BYTES,
} from './cryptography.js';
import type { BackendName } from './engine/backend.js';
import { loadBlst } from './engine/blst.js';
import { type EngineInit, loadBackend, type PlainClaim } from './engine/engine.js';
import { Threads } from './engine/threads.js';
import { type PartialEncoding, layOutPayload, layOutPieces } from './erasure.js';
import { blsKeyOf, checkSecretKeys, generateKeys, type SecretKeys } from './keys.js';
import { nodeKeyOf, privateKeyOf, verifyNode } from './node-key.js';

export type { BackendName } from './engine/backend.js';
export type { PublicKeys } from './engine/possession.js';
export * from './keys.js';
export { nodeKeyOf } from './node-key.js';

export interface CryptographyOptions {
  /** One by default. With none, the work runs on the caller's thread, which suits tools and tests. */
  readonly threads?: number;
  /** By default blst, where it loads. */
  readonly backend?: BackendName;
  /** Hears that blst did not load, in place of the process's warnings. */
  readonly logger?: Pick<Logger, 'warn'>;
}

export interface NativeCryptography extends Cryptography {
  readonly backend: BackendName;
  /** Ends the threads once their work is done. Any later work runs on the caller's thread. */
  close(): Promise<void>;
}

/** Without keys, it verifies but cannot sign. */
export async function createCryptography(
  keys?: SecretKeys,
  { threads = 1, backend, logger }: CryptographyOptions = {},
): Promise<NativeCryptography> {
  if (keys) checkSecretKeys(keys);
  // Loading blst here too keeps its code mapped after the workers end, as its own threads outlive them.
  const available = loadBlst() ? 'blst' : 'herumi';
  if (!backend && available === 'herumi') {
    const warning =
      'Native blst did not load on this platform; BLS runs on WebAssembly, about six times slower';
    if (logger) logger.warn({ backend: available }, warning);
    else process.emitWarning(warning);
  }
  const init: EngineInit = {
    backend: backend ?? available,
    blsSecret: keys?.blsSecret && copy(keys.blsSecret),
  };
  return new PooledCryptography(init.backend, await Threads.start(init, threads), keys);
}

/** The CPU time of one BLS signing and one verification: the least that a member spends on a block. */
export async function measureBlsFloorMs(): Promise<number> {
  const backend = await loadBackend(loadBlst() ? 'blst' : 'herumi');
  const { blsSecret } = generateKeys();
  const [signer, key] = [backend.signerOf(blsSecret), backend.keys.decode(blsKeyOf(blsSecret))];
  const runs = 8;
  const samplesMs = Array.from({ length: 9 }, () => {
    const start = process.cpuUsage();
    for (let run = 0; run < runs; run++) {
      const message = randomBytes(32);
      const signature = backend.signatures.decode(signer(message));
      if (!backend.verify([{ message, key, signature }])) throw new Error('A fresh signature did not verify');
    }
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000 / runs;
  });
  return samplesMs.sort((left, right) => left - right)[4] as number;
}

/** Into a buffer of its own size: posting a view to a thread would copy the whole frame behind it. */
function copy(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  return new Uint8Array(bytes);
}

function plainClaim(
  message: Uint8Array,
  { members, multiplicities }: SignerSet,
  signature: Uint8Array,
): PlainClaim {
  return { message: copy(message), members, multiplicities, signature };
}

class PooledCryptography implements NativeCryptography {
  readonly nodeKey: Uint8Array;
  readonly verifyNode = verifyNode;
  private readonly privateKey: KeyObject | undefined;
  private readonly holdsBlsKey: boolean;

  constructor(
    readonly backend: BackendName,
    private readonly pool: Threads,
    keys: SecretKeys | undefined,
  ) {
    this.nodeKey = keys ? nodeKeyOf(keys.nodeSeed) : NO_BYTES;
    this.privateKey = keys && privateKeyOf(keys.nodeSeed);
    this.holdsBlsKey = keys?.blsSecret !== undefined;
  }

  hash(bytes: Uint8Array): Uint8Array {
    return sha256(bytes);
  }

  signAsNode(message: Uint8Array): Uint8Array {
    if (!this.privateKey) throw new TawaError('precondition', 'There is no node key to sign with');
    return sign(null, message, this.privateKey);
  }

  async sign(message: Uint8Array): Promise<Uint8Array> {
    if (!this.holdsBlsKey) throw new TawaError('precondition', 'The host keeps the BLS key, so it must sign');
    return this.pool.lane().run<'sign'>(['sign', copy(message)]);
  }

  async verify(committee: Committee, claims: readonly Claim[]): Promise<boolean> {
    if (claims.some(({ signature }) => signature.length !== SIGNATURE_BYTES)) return false;
    const plain = claims.map(({ message, signers, signature }) =>
      plainClaim(message, signers, copy(signature)),
    );
    const { lane, slot } = this.pool.laneFor(committee);
    return lane.run<'verify'>(['verify', slot, plain]);
  }

  async sumAndVerify(
    committee: Committee,
    message: Uint8Array,
    signers: SignerSet,
    addends: readonly Addend[],
  ): Promise<Uint8Array | undefined> {
    if (addends.some(({ signature }) => signature.length !== SIGNATURE_BYTES)) return undefined;
    const joined = new Uint8Array(addends.length * SIGNATURE_BYTES);
    addends.forEach(({ signature }, at) => joined.set(signature, at * SIGNATURE_BYTES));
    const { lane, slot } = this.pool.laneFor(committee);
    const times = addends.map((addend) => addend.times);
    return lane.run<'sumAndVerify'>(['sumAndVerify', slot, plainClaim(message, signers, joined), times]);
  }

  async encode(payload: Uint8Array, code: Code): Promise<Encoding> {
    return this.complete(layOutPayload(payload, code));
  }

  async decode(
    pieces: readonly (Uint8Array | undefined)[],
    payloadBytes: number,
    code: Code,
  ): Promise<Encoding> {
    return this.complete(layOutPieces(pieces, payloadBytes, code));
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  /** The block goes to the thread and comes back without a copy. */
  private complete(partial: PartialEncoding): Promise<Encoding> {
    return this.pool.lane().run<'complete'>(['complete', partial], [partial.block.buffer]);
  }
}
