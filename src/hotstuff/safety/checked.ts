declare const mark: unique symbol;

/** A block that is valid on its parent, a header that a proof covers, or signatures that a quorum made. */
export type Checked<Value> = Value & { readonly [mark]: true };

/** Each call is a place where the folder comes to trust something. The index does not export it. */
export function checked<Value>(value: Value): Checked<Value> {
  return value as Checked<Value>;
}
