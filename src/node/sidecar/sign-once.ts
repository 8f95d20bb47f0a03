import type { Round } from '../../crypto/index.js';
import { type Change, equalBytes, type Storage, TawaError } from '../../runtime/index.js';
import { jsonChange, readAll, readJson, sortable } from '../api/index.js';

const SIGNED = 'node/signed/';
const MARK = 'node/mark';

/** The highest rounds stay on record: far more than the overlay keeps open. */
const KEPT_RECORDS = 8192;

/** Sorts after every round of its view. */
const WHOLE_VIEW = '.~';

/** A member's vote in a round; a leader's payload for a sequence, and what else that payload's header says. */
export type Act = 'vote' | 'payload' | 'header';

interface Entry {
  readonly digest: Uint8Array;
  readonly written: Promise<void>;
}

function nameOf(act: Act, { epoch, view, sequence, phase }: Round): string {
  return `${sortable(epoch, view, sequence, phase)}.${act}`;
}

export function describeRound({ epoch, view, sequence, phase }: Round): string {
  return `epoch ${epoch}, view ${view}, sequence ${sequence}, phase ${phase}`;
}

/**
 * Remembers what this member has signed, so that it never signs a rival, whatever its host asks and however
 * often it restarts. The lowest records are pruned behind a mark, and nothing at or below the mark is signed.
 */
export class SignOnce {
  private constructor(
    private readonly storage: Storage,
    private readonly entries: Map<string, Entry>,
    private mark: string,
    private readonly kept: number,
  ) {}

  static async open(storage: Storage, kept = KEPT_RECORDS): Promise<SignOnce> {
    const written = Promise.resolve();
    const records = await readAll(storage, SIGNED);
    const entries = new Map(
      records.map(({ key, value }) => [key.slice(SIGNED.length), { digest: value, written }]),
    );
    return new SignOnce(storage, entries, (await readJson<string>(storage, MARK)) ?? '', kept);
  }

  has(act: Act, round: Round): boolean {
    return this.entries.has(nameOf(act, round));
  }

  get(act: Act, round: Round): Uint8Array | undefined {
    return this.entries.get(nameOf(act, round))?.digest;
  }

  /** Resolves once the digest is on disk as the only one for this act and round. Only then may it be signed. */
  async claim(act: Act, round: Round, digest: Uint8Array): Promise<void> {
    const name = nameOf(act, round);
    if (name <= this.mark) {
      const cause = this.mark.endsWith(WHOLE_VIEW) ? 'was lost with its store' : 'has been pruned';
      throw new TawaError(
        'expired',
        `refusing to sign in ${describeRound(round)}: the record of what this member signed there ${cause}`,
      );
    }
    const earlier = this.entries.get(name);
    if (earlier) {
      if (equalBytes(earlier.digest, digest)) return earlier.written;
      throw new TawaError(
        'precondition',
        `this member has already signed another ${act} in ${describeRound(round)}`,
      );
    }
    const value = Uint8Array.from(digest);
    const written = this.storage.write([...this.prune(), { key: SIGNED + name, value }]);
    this.entries.set(name, { digest: value, written });
    return written;
  }

  /** Refuses everything up to the end of a view from now on. */
  forbidThrough(epoch: number, view: number): Promise<void> {
    return this.storage.write([this.raiseMark(sortable(epoch, view) + WHOLE_VIEW)]);
  }

  forbidsView(epoch: number, view: number): boolean {
    return sortable(epoch, view) + WHOLE_VIEW <= this.mark;
  }

  /** Whether anything is on record, or ruled out, in this epoch or a later one. */
  reaches(epoch: number): boolean {
    return [this.mark, ...this.entries.keys()].some((name) => name >= sortable(epoch));
  }

  private prune(): Change[] {
    if (this.entries.size < 2 * this.kept) return [];
    const pruned = [...this.entries.keys()].sort().slice(0, -this.kept);
    for (const name of pruned) this.entries.delete(name);
    return [this.raiseMark(pruned.at(-1) ?? ''), ...pruned.map((name) => ({ key: SIGNED + name }))];
  }

  private raiseMark(name: string): Change {
    if (name > this.mark) this.mark = name;
    return jsonChange(MARK, this.mark);
  }
}
