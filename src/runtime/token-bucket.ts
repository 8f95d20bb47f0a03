import type { Clock } from './interfaces.js';

/** An allowance for each key that refills at a steady rate. The caller bounds the keys. */
export class TokenBuckets<Key> {
  private readonly buckets = new Map<Key, { tokens: number; atMs: number }>();

  constructor(
    private readonly clock: Clock,
    private readonly perSecond: number,
    private readonly burst: number,
  ) {}

  /** Spends `amount` unless the allowance is used up. One large amount may overdraw it. */
  take(key: Key, amount = 1): boolean {
    const bucket = this.refilled(key);
    if (bucket.tokens < 1) return false;
    bucket.tokens -= amount;
    return true;
  }

  private refilled(key: Key): { tokens: number } {
    const nowMs = this.clock.nowMs();
    const bucket = this.buckets.get(key) ?? { tokens: this.burst, atMs: nowMs };
    this.buckets.set(key, bucket);
    bucket.tokens = Math.min(this.burst, bucket.tokens + ((nowMs - bucket.atMs) * this.perSecond) / 1000);
    bucket.atMs = nowMs;
    return bucket;
  }
}
