const BAR_WIDTH = 24;

/** A bar on standard error. Where that is no terminal, a line for each step instead. */
export class Progress {
  private done = 0;

  constructor(
    /** Without a count, the bar shows each step alone. */
    private readonly steps = 1,
    private readonly output: NodeJS.WriteStream = process.stderr,
  ) {}

  async step<Result>(
    label: string,
    work: (onProgress: (fraction: number) => void) => Promise<Result>,
  ): Promise<Result> {
    const title = this.steps > 1 ? `${this.done + 1}/${this.steps} ${label}` : label;
    const draw = (fraction: number): void => {
      if (!this.output.isTTY) return;
      const part = Math.min(1, Math.max(0, fraction));
      const share = this.steps > 1 ? (this.done + part) / this.steps : part;
      const bar = '█'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
      const line = `${bar} ${String(Math.floor(share * 100)).padStart(3)}%  ${title}`;
      this.output.write(`\r${line.slice(0, (this.output.columns || 80) - 1)}\x1b[K`);
    };
    if (!this.output.isTTY) this.output.write(`${title}\n`);
    draw(0);
    try {
      return await work(draw);
    } finally {
      this.done++;
      if (this.output.isTTY) this.output.write('\r\x1b[K');
    }
  }
}
