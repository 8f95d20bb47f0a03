export type BackendName = 'blst' | 'herumi';

/** Points of one curve. Infinity is a point like any other here. */
export interface Group<Point> {
  /** Takes the compressed form, and throws unless it lies on the curve. It need not check the subgroup. */
  decode(bytes: Uint8Array): Point;
  encode(point: Point): Uint8Array;
  /** Of at least one point. */
  sum(points: Point[]): Point;
}

export interface Signed<Key, Signature> {
  readonly message: Uint8Array;
  readonly key: Key;
  readonly signature: Signature;
}

/** What Tawa needs of a BLS12-381 library. */
export interface Backend<Key = unknown, Signature = unknown> {
  readonly keys: Group<Key>;
  readonly signatures: Group<Signature>;
  inSubgroup(key: Key): boolean;
  signerOf(secret: Uint8Array): (message: Uint8Array) => Uint8Array;
  /** Whether all hold, with each signature in its subgroup. The caller has ruled out infinity. */
  verify(batch: readonly Signed<Key, Signature>[]): boolean;
}

/** The flags in the first byte of a point. */
export const COMPRESSED = 0x80;
export const INFINITY = 0x40;
export const SIGN = 0x20;

export function hasFlag(point: Uint8Array, flag: number): boolean {
  return ((point[0] ?? 0) & flag) !== 0;
}
