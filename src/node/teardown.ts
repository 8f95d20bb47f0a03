/** Undoes, in reverse order, whatever has been started so far. */
export class Teardown {
  private readonly steps: (() => unknown)[] = [];
  private running: Promise<void> | undefined;

  add(step: () => unknown): void {
    this.steps.push(step);
  }

  /** Takes every step even if some fail, and then rejects with the first failure. */
  run(): Promise<void> {
    return (this.running ??= (async () => {
      const failures: unknown[] = [];
      for (const step of this.steps.reverse()) {
        try {
          await step();
        } catch (error) {
          failures.push(error);
        }
      }
      if (failures.length > 0) throw failures[0];
    })());
  }

  /** For a start that has failed: the cause matters more than any failure in cleaning up. */
  async abandon(cause: unknown): Promise<never> {
    await this.run().catch(() => {});
    throw cause;
  }
}
