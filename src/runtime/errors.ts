export type ErrorCode =
  /** A wrong call or an unusable file. */
  | 'invalid'
  /** A right call at the wrong time, or by the wrong member. */
  | 'precondition'
  /** A stated limit was reached; the call may succeed later. */
  | 'exhausted'
  | 'not-found'
  /** What was asked for has been pruned, or its round has ended. */
  | 'expired'
  | 'unavailable'
  /** The store is damaged or cannot be written. */
  | 'storage';

/** A failure whose message names its cause and is fit to show to a user without a stack trace. */
export class TawaError extends Error {
  override readonly name = 'TawaError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** Unwraps a value that the surrounding code guarantees, such as an element at a checked index. */
export function present<T>(value: T | undefined, what = 'a value'): T {
  if (value === undefined) throw new Error(`Invariant broken: ${what} is missing`);
  return value;
}
