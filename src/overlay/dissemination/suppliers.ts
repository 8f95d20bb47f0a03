import { DelayEstimate } from '../../runtime/index.js';

/** What a member has learned of fetching: how long it takes, and who answers. It is shared by all payloads. */
export class Suppliers {
  /** From a payload's first piece to its last. */
  readonly reassemblyDelay = new DelayEstimate();
  /** From a fetch to its last piece. */
  readonly fetchDelay = new DelayEstimate();
  /** When each member last failed to answer in time. */
  private readonly failedAtMs = new Map<number, number>();

  /** Any piece, asked for or not, shows that the member passes payloads on. */
  answered(member: number): void {
    this.failedAtMs.delete(member);
  }

  failed(member: number, atMs: number): void {
    this.failedAtMs.set(member, atMs);
  }

  /** The first that has not failed, else the one whose failure is oldest. */
  pick(candidates: readonly number[]): number | undefined {
    const failedAtMs = (member: number): number => this.failedAtMs.get(member) ?? -1;
    return candidates.toSorted((left, right) => failedAtMs(left) - failedAtMs(right))[0];
  }
}
