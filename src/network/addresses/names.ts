import { isIP } from 'node:net';
import { deferred } from '../../runtime/index.js';
import { DialFailure } from './dial-failure.js';
import { LookupProcess, MAX_LOOKUPS } from './lookup-process.js';

/** How long a dial waits for the resolver, if the name's last addresses are known. */
const PATIENCE_MS = 2000;
/** A member may own its name's zone, and list any number. */
const MAX_ADDRESSES = 16;
const MAX_NAMES = 8192;

interface Entry {
  /** The last answer, unless the name has since ceased to exist. */
  addresses?: readonly string[];
  /** Whether the last lookup was slow. Such names share half of the resolver, and the rest is kept for others. */
  hangs?: boolean;
  underWay?: boolean;
  readonly waiters: Set<(outcome: readonly string[] | DialFailure) => void>;
}

/** Looks names up afresh, each at most once at a time, so that no number of dead ones holds up a live one. */
export class Names {
  private readonly entries = new Map<string, Entry>();
  private readonly queue = new Map<string, Entry>();
  private readonly running = { all: 0, hanging: 0 };

  constructor(private readonly resolver: Pick<LookupProcess, 'lookUp'>) {}

  /**
   * Rejects with a `DialFailure`, also at the signal. While the resolver is down it gives the last answer,
   * which is safe because a peer proves its key.
   */
  async addressesOf(host: string, signal: AbortSignal): Promise<readonly string[]> {
    if (isIP(host)) return [host];
    if (signal.aborted) throw new DialFailure('lookup-failed');
    const entry = this.entryFor(host);
    const { promise, resolve } = deferred<readonly string[] | DialFailure>();
    const giveUp = (): void => resolve(new DialFailure('lookup-failed'));
    // It also keeps the process alive for as long as somebody waits.
    const timer = setInterval(() => entry.addresses && resolve(entry.addresses), PATIENCE_MS);
    signal.addEventListener('abort', giveUp);
    entry.waiters.add(resolve);
    if (!entry.underWay) {
      entry.underWay = true;
      this.queue.set(host, entry);
      this.advance();
    }
    const outcome = await promise;
    clearInterval(timer);
    signal.removeEventListener('abort', giveUp);
    entry.waiters.delete(resolve);
    if (outcome instanceof DialFailure) throw outcome;
    return outcome;
  }

  private entryFor(name: string): Entry {
    const entry = this.entries.get(name) ?? { waiters: new Set() };
    this.entries.delete(name);
    for (const [oldest, { underWay }] of this.entries) {
      if (this.entries.size < MAX_NAMES) break;
      if (!underWay) this.entries.delete(oldest);
    }
    this.entries.set(name, entry);
    return entry;
  }

  private advance(): void {
    for (const [name, entry] of this.queue) {
      if (this.running.all === MAX_LOOKUPS) return;
      if (entry.hangs && this.running.hanging >= MAX_LOOKUPS / 2) continue;
      this.queue.delete(name);
      void this.run(name, entry);
    }
  }

  private async run(name: string, entry: Entry): Promise<void> {
    const hanging = entry.hangs ? 1 : 0;
    const startMs = performance.now();
    this.running.all++;
    this.running.hanging += hanging;
    let failure = new DialFailure('lookup-failed');
    try {
      entry.addresses = alternating(await this.resolver.lookUp(name)).slice(0, MAX_ADDRESSES);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOTFOUND') {
        entry.addresses = undefined;
        failure = new DialFailure('name-not-found');
      }
    }
    this.running.all--;
    this.running.hanging -= hanging;
    entry.hangs = performance.now() - startMs >= PATIENCE_MS;
    entry.underWay = false;
    for (const waiter of entry.waiters) waiter(entry.addresses ?? failure);
    this.advance();
  }
}

/** The system's order, with the two families taking turns: one of them may be broken altogether. */
function alternating(found: readonly string[]): string[] {
  const addresses = [...new Set(found)];
  const first = addresses.filter((address) => isIP(address) === isIP(addresses[0] ?? ''));
  const second = addresses.filter((address) => !first.includes(address));
  return addresses.flatMap((_address, at) => [first[at] ?? [], second[at] ?? []].flat());
}

/** Shared by all transports of this process. */
export const systemNames = new Names(new LookupProcess());
