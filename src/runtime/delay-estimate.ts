/** A smoothed delay and its variation, with the gains of TCP's retransmission timer (RFC 6298). */
export class DelayEstimate {
  private meanMs: number | undefined;
  private deviationMs = 0;

  add(sampleMs: number): void {
    if (this.meanMs === undefined) {
      this.meanMs = sampleMs;
      return;
    }
    this.deviationMs += (Math.abs(sampleMs - this.meanMs) - this.deviationMs) / 4;
    this.meanMs += (sampleMs - this.meanMs) / 8;
  }

  /** That many times the mean, plus room for its variation. Undefined before the first sample. */
  times(factor: number): number | undefined {
    return this.meanMs === undefined ? undefined : factor * this.meanMs + 4 * this.deviationMs;
  }
}
