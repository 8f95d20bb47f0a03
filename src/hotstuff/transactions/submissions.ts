import {
  type Change,
  deferred,
  equalBytes,
  sha256,
  type Storage,
  TawaError,
  toHex,
} from '../../runtime/index.js';
import { intact, keyOf, LOG_LIMITS, numberIn, rangeOf, type Slice, submissionCodec } from '../chain/index.js';
import type { Receipt, Submission } from '../types.js';

interface Identity {
  /** Orders the keyed submissions on disk. */
  readonly number: number;
  readonly key: Uint8Array;
  readonly digest: Uint8Array;
}

/** One call of `submit`, followed from batches to receipts. */
export class Tracked {
  readonly accepted = deferred();
  private outcome = deferred<void>();

  constructor(
    readonly identity: Identity | undefined,
    readonly slices: Slice[] = [],
  ) {}

  get isCommitted(): boolean {
    return this.slices.every(({ height }) => height > 0);
  }

  /** Receipts are made for each caller, so that a remembered submission takes little memory. */
  follow(): Submission {
    const committed = this.outcome.promise.then(() => this.receipts());
    committed.catch(() => undefined);
    return { accepted: this.accepted.promise, committed };
  }

  /** What to write after its slices have changed. */
  changes(): Change[] {
    if (!this.identity) return [];
    const { number, key, digest } = this.identity;
    return [
      {
        key: keyOf('submission', number),
        value: submissionCodec.encode({ key, digest, slices: this.slices }),
      },
    ];
  }

  finish(): void {
    this.accepted.resolve();
    this.outcome.resolve();
  }

  fail(error: TawaError): void {
    this.accepted.reject(error);
    this.outcome.reject(error);
  }

  private receipts(): Receipt[] {
    return this.slices.flatMap(({ height, index, count }) =>
      Array.from({ length: count }, (_, at) => ({ height, index: index + at })),
    );
  }
}

/** The latest submissions that came with a key, so that a caller who is unsure of one can safely repeat it. */
export class KeyedSubmissions {
  private readonly byKey = new Map<string, Tracked>();
  private nextNumber = 0;

  static async load(storage: Storage): Promise<KeyedSubmissions> {
    const keyed = new KeyedSubmissions();
    for (const { key, value } of await storage.scan(
      rangeOf('submission', LOG_LIMITS.idempotencyKeys + LOG_LIMITS.outboxSubmissions),
    )) {
      const record = intact(submissionCodec.decode(value), 'a submission');
      const tracked = new Tracked(
        { number: numberIn(key), key: record.key, digest: record.digest },
        record.slices,
      );
      tracked.accepted.resolve();
      if (tracked.isCommitted) tracked.finish();
      keyed.byKey.set(toHex(record.key), tracked);
      keyed.nextNumber = numberIn(key) + 1;
    }
    return keyed;
  }

  all(): Iterable<Tracked> {
    return this.byKey.values();
  }

  find(key: string, digest: Uint8Array): Tracked | undefined {
    const tracked = this.byKey.get(toHex(sha256(key)));
    if (tracked?.identity && !equalBytes(tracked.identity.digest, digest)) {
      throw new TawaError('invalid', 'That key was already used for other transactions.');
    }
    return tracked;
  }

  add(key: string, digest: Uint8Array): Tracked {
    const tracked = new Tracked({ number: this.nextNumber++, key: sha256(key), digest });
    this.byKey.set(toHex(sha256(key)), tracked);
    return tracked;
  }

  /** Forgets the oldest beyond the limit, but none that is still under way. */
  trim(isPending: (tracked: Tracked) => boolean): Change[] {
    const changes: Change[] = [];
    for (const [key, tracked] of this.byKey) {
      if (this.byKey.size <= LOG_LIMITS.idempotencyKeys || isPending(tracked)) break;
      this.byKey.delete(key);
      changes.push(...tracked.changes().map((change) => ({ key: change.key })));
    }
    return changes;
  }
}
