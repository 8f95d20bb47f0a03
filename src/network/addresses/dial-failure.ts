/** Why a peer could not be reached, in words for its operator. */

const CAUSES = {
  'name-not-found': 'its name was not found',
  'lookup-failed': 'the lookup of its name got no answer',
  'no-route': 'no route to its address',
  'no-answer': 'no answer from its address',
  refused: 'the connection was refused: nothing listens at its address',
  'turned-away': "it closed the connection: it may not list this node's key, or be no Tawa node",
  other: 'the dial failed',
} as const;

export type DialFailureKind = keyof typeof CAUSES;

export class DialFailure extends Error {
  constructor(
    readonly kind: DialFailureKind,
    detail?: string,
  ) {
    super(detail === undefined ? CAUSES[kind] : `${CAUSES[kind]} (${detail})`);
  }
}

/** The peer is reachable, but not the one that this node's files describe. */
export class Mismatch extends Error {
  /** @param kind `configuration`: its files differ. `identity`: someone else answers at its address. */
  constructor(
    message: string,
    readonly kind: 'configuration' | 'identity' = 'configuration',
  ) {
    super(message);
  }
}

const KIND_OF_CODE: Readonly<Record<string, DialFailureKind>> = {
  ECONNREFUSED: 'refused',
  ETIMEDOUT: 'no-answer',
  EHOSTUNREACH: 'no-route',
  EHOSTDOWN: 'no-route',
  ENETUNREACH: 'no-route',
  ENETDOWN: 'no-route',
  // This machine lacks the address's family.
  EADDRNOTAVAIL: 'no-route',
  EAFNOSUPPORT: 'no-route',
  ECONNRESET: 'turned-away',
  EPIPE: 'turned-away',
};

/** @param accepted Whether the other machine had accepted the socket. */
export function explain(error: Error, accepted: boolean): DialFailure | Mismatch {
  if (error instanceof DialFailure || error instanceof Mismatch) return error;
  const kind = KIND_OF_CODE[(error as NodeJS.ErrnoException).code ?? ''];
  if (kind) return new DialFailure(kind);
  if (error.name === 'TimeoutError' || error.name === 'AbortError') return new DialFailure('no-answer');
  return accepted ? new DialFailure('turned-away') : new DialFailure('other', error.message.split('\n')[0]);
}

/** Of two addresses' failures, that of the dial which came further. */
export function moreTelling(one: Error | undefined, other: Error): Error {
  const order: unknown[] = ['other', 'no-route', 'no-answer', 'refused', 'turned-away'];
  const rank = (error: Error): number =>
    error instanceof DialFailure ? order.indexOf(error.kind) : Infinity;
  return one && rank(one) >= rank(other) ? one : other;
}
