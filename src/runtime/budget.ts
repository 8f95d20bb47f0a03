/** Memory that is kept on a holder's account. */
export interface Holding {
  /** The memory is free again. Harmless if it already was. */
  release(): void;
  /** It is only nice to have from now on, and goes before anything that is needed. */
  spare(): void;
}

export interface BudgetLimits {
  readonly holderBytes: number;
  readonly totalBytes: number;
}

/**
 * Which of a holder's things goes when: the doubtful first, which others may have led it to send; then the last of a
 * queue that is used in order; then the oldest of the rest.
 */
export type EvictionOrder = 'doubtful' | 'newest-first' | 'oldest-first';

interface Account {
  bytes: number;
  doubtfulBytes: number;
  readonly entries: Record<EvictionOrder, Set<Entry>>;
}

interface Entry extends Holding {
  evict(): void;
}

/**
 * One limit on all that each holder has in memory, whichever part of the program keeps it, and one on their sum.
 * Past the first, the holder loses something of its own. Past the second, whoever holds the most does. So the
 * limits of the parts do not multiply, and nobody can displace one that holds less.
 */
export class Budget<Holder> {
  private readonly accounts = new Map<Holder, Account>();
  private readonly spares = new Set<Entry>();
  private bytes = 0;

  constructor(private readonly limits: BudgetLimits) {}

  /** Makes room first, so `onEvict` is never called for this very holding before it is returned. */
  hold(holder: Holder, bytes: number, onEvict: () => void, order: EvictionOrder = 'oldest-first'): Holding {
    for (let victim; (victim = this.victimFor(holder, bytes));) victim.evict();
    const account = this.accounts.get(holder) ?? {
      bytes: 0,
      doubtfulBytes: 0,
      entries: { doubtful: new Set(), 'newest-first': new Set(), 'oldest-first': new Set() },
    };
    let place = order;
    const count = (change: number): void => {
      this.bytes += change;
      account.bytes += change;
      if (place === 'doubtful') account.doubtfulBytes += change;
    };
    const entry: Entry = {
      release: () => {
        if (!account.entries[place].delete(entry)) return;
        this.spares.delete(entry);
        count(-bytes);
        if (account.bytes === 0) this.accounts.delete(holder);
      },
      spare: () => {
        if (this.spares.has(entry) || !account.entries[place].delete(entry)) return;
        count(-bytes);
        account.entries[(place = 'doubtful')].add(entry);
        count(bytes);
        this.spares.add(entry);
      },
      evict() {
        entry.release();
        onEvict();
      },
    };
    this.accounts.set(holder, account);
    account.entries[place].add(entry);
    count(bytes);
    return entry;
  }

  /** Whether that much fits without displacing anything. */
  hasRoom(holder: Holder, bytes: number): boolean {
    return this.isWithinOwn(holder, bytes) && this.bytes + bytes <= this.limits.totalBytes;
  }

  /** Whether it fits at least by displacing what is spare or doubtful of its own, or something of one that holds more. */
  admits(holder: Holder, bytes: number): boolean {
    const firmBytes = this.heldBy(holder) - (this.accounts.get(holder)?.doubtfulBytes ?? 0) + bytes;
    if (firmBytes > this.limits.holderBytes) return false;
    const hasRoom = this.bytes + bytes <= this.limits.totalBytes || this.spares.size > 0;
    return hasRoom || firmBytes < (this.heaviest()?.bytes ?? 0);
  }

  heldBy(holder: Holder): number {
    return this.accounts.get(holder)?.bytes ?? 0;
  }

  private isWithinOwn(holder: Holder, bytes: number): boolean {
    return this.heldBy(holder) + bytes <= this.limits.holderBytes;
  }

  private victimFor(holder: Holder, bytes: number): Entry | undefined {
    if (this.hasRoom(holder, bytes)) return undefined;
    if (!this.isWithinOwn(holder, bytes)) return leastOf(this.accounts.get(holder));
    const [spare] = this.spares;
    return spare ?? leastOf(this.heaviest());
  }

  private heaviest(): Account | undefined {
    let most: Account | undefined;
    for (const account of this.accounts.values()) if (account.bytes > (most?.bytes ?? 0)) most = account;
    return most;
  }
}

function leastOf(account: Account | undefined): Entry | undefined {
  if (!account) return undefined;
  const [doubtful] = account.entries.doubtful;
  const [oldest] = account.entries['oldest-first'];
  return doubtful ?? [...account.entries['newest-first']].at(-1) ?? oldest;
}

/** The objects around some kept bytes, and their entry in a budget. */
const BOOKKEEPING_BYTES = 1600;

/** What keeping the bytes costs. A view of a larger buffer keeps all of that alive. */
export function footprintOf(bytes: Uint8Array): number {
  return bytes.buffer.byteLength + BOOKKEEPING_BYTES;
}

/** The same bytes, copied if keeping them would keep much else alive. */
export function detached(bytes: Uint8Array): Uint8Array {
  if (bytes.buffer.byteLength - bytes.length < BOOKKEEPING_BYTES) return bytes;
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}
