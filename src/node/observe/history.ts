import type { FallbackUse } from '../../overlay/index.js';
import type { Clock } from '../../runtime/index.js';
import type { Readings, Witness } from './readings.js';

export const HISTORY_SECONDS = 60;
const MAX_SAMPLES_PER_SECOND = 1000;

export type Latency = 'commit' | 'collector' | 'relay';

/** How often each member stood in a list. */
export type Counts = Map<number, number>;

export interface Register {
  rounds: number;
  expected: number;
  readonly late: Counts;
  readonly missing: Counts;
  missingLast: readonly number[];
}

/** What happened in one second. */
export class Second {
  payloads = 0;
  payloadBytes = 0;
  blocks = 0;
  transactions = 0;
  transactionBytes = 0;
  readonly latenciesMs: Record<Latency, number[]> = { commit: [], collector: [], relay: [] };
  readonly registers = new Map<Witness, Register>();
  readonly fallbacks = new Map<FallbackUse['kind'], Counts>();
}

/** The last minute, second by second, for the status page. It needs no timer. */
export class History {
  private readonly seconds = new Map<number, Second>();
  private readonly startMs: number;
  private epoch = 0;

  constructor(
    readings: Readings,
    private readonly clock: Pick<Clock, 'nowMs'>,
  ) {
    this.startMs = clock.nowMs();
    readings.on('payload', ({ bytes }) => {
      const now = this.now();
      now.payloads++;
      now.payloadBytes += bytes;
    });
    readings.on('round', ({ role, latencyMs }) => this.sample(role, latencyMs));
    readings.on('commit', ({ transactions, bytes, latencyMs }) => {
      const now = this.now();
      now.blocks++;
      now.transactions += transactions;
      now.transactionBytes += bytes;
      if (latencyMs !== undefined) this.sample('commit', latencyMs);
    });
    readings.on('attendance', ({ witness, expected, late, missing }) => {
      const register = entry(this.now().registers, witness, newRegister);
      register.rounds++;
      register.expected += expected;
      register.missingLast = missing;
      for (const member of late) count(register.late, member);
      for (const member of missing) count(register.missing, member);
    });
    readings.on('fallback', ({ epoch, kind, member }) => {
      if (epoch >= this.epoch) count(entry(this.now().fallbacks, kind, newCounts), member);
    });
    readings.on('committee', ({ epoch }) => {
      this.epoch = epoch;
      for (const { registers, fallbacks } of this.seconds.values()) {
        registers.clear();
        fallbacks.clear();
      }
    });
  }

  /** The number of the second that is running. */
  get second(): number {
    return Math.floor((this.clock.nowMs() - this.startMs) / 1000);
  }

  /** The latest whole seconds, the oldest first: fewer if the member has not run for that long. */
  last(count: number): Second[] {
    const { second } = this;
    const length = Math.min(count, second);
    return Array.from({ length }, (_, at) => this.seconds.get(second - length + at) ?? new Second());
  }

  private now(): Second {
    const { second } = this;
    return entry(this.seconds, second, () => {
      for (const old of this.seconds.keys()) if (old < second - HISTORY_SECONDS) this.seconds.delete(old);
      return new Second();
    });
  }

  private sample(latency: Latency, valueMs: number): void {
    const samples = this.now().latenciesMs[latency];
    if (samples.length < MAX_SAMPLES_PER_SECOND) samples.push(valueMs);
  }
}

function newCounts(): Counts {
  return new Map();
}

function newRegister(): Register {
  return { rounds: 0, expected: 0, late: newCounts(), missing: newCounts(), missingLast: [] };
}

function entry<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

function count(counts: Counts, member: number, times = 1): void {
  counts.set(member, (counts.get(member) ?? 0) + times);
}

export function addUp(all: readonly (Counts | undefined)[]): Counts {
  const total = newCounts();
  for (const counts of all) counts?.forEach((times, member) => count(total, member, times));
  return total;
}
