import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const MAX_WAITING_BYTES = 1 << 20;
const RETRY_AFTER_MS = 50;

/** A destination for log lines that never waits for its reader. What does not fit is dropped, by whole lines. */
export class LogOutput {
  droppedLines = 0;
  /** Called when the reader has caught up after a loss, with the number of lines that it missed. */
  onResumed: (lines: number) => void = () => {};
  private readonly waiting: Uint8Array[] = [];
  private waitingBytes = 0;
  private reportedLines = 0;
  private retry: NodeJS.Timeout | undefined;

  /** @param writeNow Returns how many bytes it took, or throws if it can take none. */
  constructor(private readonly writeNow: (bytes: Uint8Array) => number = writeToStandardError) {}

  write(line: string): void {
    const bytes = Buffer.from(line);
    if (this.waitingBytes + bytes.length > MAX_WAITING_BYTES) {
      this.droppedLines++;
      return;
    }
    this.waiting.push(bytes);
    this.waitingBytes += bytes.length;
    if (!this.retry) this.flush();
  }

  /** Gives the reader this long to take what waits. */
  async drain(withinMs: number): Promise<void> {
    const endMs = performance.now() + withinMs;
    while (this.waitingBytes > 0 && performance.now() < endMs) await sleep(RETRY_AFTER_MS);
  }

  /** A line at a time, which a pipe keeps whole among those of other writers. */
  private flush(): void {
    this.retry = undefined;
    let done = 0;
    for (const line of this.waiting) {
      const taken = this.offer(line);
      this.waitingBytes -= taken;
      if (taken < line.length) {
        this.waiting[done] = line.subarray(taken);
        break;
      }
      done++;
    }
    this.waiting.splice(0, done);
    if (this.waiting.length > 0) this.retry = setTimeout(() => this.flush(), RETRY_AFTER_MS).unref();
    else if (this.droppedLines > this.reportedLines) {
      const missed = this.droppedLines - this.reportedLines;
      this.reportedLines = this.droppedLines;
      this.onResumed(missed);
    }
  }

  /** A full pipe, a full disk and a reader that has gone may all pass. */
  private offer(bytes: Uint8Array): number {
    try {
      return this.writeNow(bytes);
    } catch {
      return 0;
    }
  }
}

function writeToStandardError(bytes: Uint8Array): number {
  // Node makes a terminal block, and any process that shares a pipe can make that block again at any time.
  const { _handle: handle } = process.stderr as { _handle?: { setBlocking?(blocks: boolean): void } };
  if (process.platform !== 'win32') handle?.setBlocking?.(false);
  return writeSync(2, bytes);
}
