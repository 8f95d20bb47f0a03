import { bls12_381 } from '@noble/curves/bls12-381.js';
import { Committee } from '../../src/committee/index.js';
import { blsKeyOf } from '../../src/crypto/native.js';
import { NO_BYTES, sha256 } from '../../src/runtime/index.js';

export const ORDER = bls12_381.fields.Fr.ORDER;
export const SIGNATURE_TAG = 'BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_';
export const infinity = (length) => Uint8Array.from({ length }, (_, at) => (at === 0 ? 0xc0 : 0));

export const scalarOf = (member) =>
  BigInt(`0x${Buffer.from(sha256(`bls ${member}`)).toString('hex')}`) % ORDER;
export const secretOf = (scalar) => Buffer.from((scalar % ORDER).toString(16).padStart(64, '0'), 'hex');
export const keysOf = (member) => ({
  nodeSeed: sha256(`node ${member}`),
  blsSecret: secretOf(scalarOf(member)),
});

export function committeeOfKeys(blsKeys, init = {}) {
  const members = blsKeys.map((blsKey, at) => ({
    name: `member-${at}`,
    weight: 1n,
    zone: 'local',
    blsKey,
    possession: NO_BYTES,
    nodeKey: sha256(`node key ${at}`),
    address: `127.0.0.1:${7000 + at}`,
  }));
  return new Committee({ chain: 'test', epoch: 0, members, ...init });
}

export function committeeOf(size, init = {}) {
  return committeeOfKeys(
    Array.from({ length: size }, (_, at) => blsKeyOf(keysOf(at).blsSecret)),
    init,
  );
}

/** The secret whose one signature equals the sum of the signers', found with integers alone. */
export function jointSecret({ members, multiplicities }) {
  return secretOf(
    members.reduce((sum, member, at) => sum + scalarOf(member) * BigInt(multiplicities[at]), 0n),
  );
}

/** A point of the curve whose order divides the cofactor: added to a valid point, it leaves the subgroup. */
export function torsionPoint(group) {
  const { Point } = bls12_381[group];
  const { Fp, Fp2 } = bls12_381.fields;
  const field = group === 'G1' ? Fp : Fp2;
  for (let seed = 1n; ; seed++) {
    const x = group === 'G1' ? seed : Fp2.fromBigTuple([seed, 1n]);
    try {
      const point = Point.fromAffine({ x, y: field.sqrt(field.add(field.pow(x, 3n), Point.CURVE().b)) });
      let multiple = Point.ZERO;
      for (const bit of ORDER.toString(2))
        multiple = bit === '1' ? multiple.double().add(point) : multiple.double();
      if (!multiple.is0()) return multiple;
    } catch {
      // Half of all x lie on no point.
    }
  }
}

/** The compressed form, which the library refuses to write for a point outside the subgroup. */
export function compress(point) {
  const { x, y } = point.toAffine();
  const [coordinates, leading] = typeof x === 'bigint' ? [[x], y] : [[x.c1, x.c0], y.c1 || y.c0];
  const bytes = Buffer.from(coordinates.map((value) => value.toString(16).padStart(96, '0')).join(''), 'hex');
  bytes[0] |= 0x80 | (leading * 2n > bls12_381.fields.Fp.ORDER ? 0x20 : 0);
  return bytes;
}
