import type { Committee, SignerSet } from '../committee/index.js';

/** A compressed BLS12-381 signature. */
export const SIGNATURE_BYTES = 96;
export const NODE_SIGNATURE_BYTES = 64;

/** Says that `signature` is the sum of the signers' signatures on `message`, each as often as listed. */
export interface Claim {
  readonly message: Uint8Array;
  readonly signers: SignerSet;
  readonly signature: Uint8Array;
}

export interface Addend {
  readonly signature: Uint8Array;
  readonly times: number;
}

/** A systematic erasure code: the first `needed` of `total` equal pieces are the payload, padded with zeros. */
export interface Code {
  readonly needed: number;
  readonly total: number;
}

export interface Encoding {
  readonly payload: Uint8Array;
  /** Each of ceil(payload length / needed) bytes. */
  readonly pieces: readonly Uint8Array[];
  /** The SHA-256 of each piece. */
  readonly hashes: readonly Uint8Array[];
}

/**
 * One member's keys and its heavy computing. What returns a promise runs off the event loop. Malformed keys,
 * signatures and points are simply invalid: no check throws or rejects over them.
 */
export interface Cryptography {
  /** This member's Ed25519 public key. */
  readonly nodeKey: Uint8Array;
  /** SHA-256. */
  hash(bytes: Uint8Array): Uint8Array;

  signAsNode(message: Uint8Array): Uint8Array;
  verifyNode(nodeKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean;

  /** Signs with the BLS key. Rejects if the host keeps that key. */
  sign(message: Uint8Array): Promise<Uint8Array>;
  /** Whether every claim holds. Points at infinity or outside the group never do. */
  verify(committee: Committee, claims: readonly Claim[]): Promise<boolean>;
  /** Adds up signatures, and returns the sum if it is that of `signers` on `message`. */
  sumAndVerify(
    committee: Committee,
    message: Uint8Array,
    signers: SignerSet,
    addends: readonly Addend[],
  ): Promise<Uint8Array | undefined>;

  /** `payload` is not empty, and `needed < total <= 256`. */
  encode(payload: Uint8Array, code: Code): Promise<Encoding>;
  /**
   * Rebuilds a payload from at least `needed` pieces of the right size, given by position, and encodes it
   * afresh. The hashes match the sender's only if the sender encoded that very payload.
   */
  decode(pieces: readonly (Uint8Array | undefined)[], payloadBytes: number, code: Code): Promise<Encoding>;
}
