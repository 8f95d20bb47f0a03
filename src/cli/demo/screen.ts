import { counted } from '../terminal/index.js';
import { COLOURED, drawTree, PLAIN, progressBar, type Scene, sparkline } from './drawing.js';

const BAR_COLUMNS = 40;

export interface Progress extends Scene {
  readonly elapsedMs: number;
  readonly durationMs: number;
  readonly view: number;
  readonly transactions: number;
}

/** Progress on standard error: one picture redrawn in place on a terminal, and a line a second elsewhere. */
export class Screen {
  private readonly out = process.stderr;
  private readonly live = Boolean(this.out.isTTY) && process.env.TERM !== 'dumb';
  private readonly paint = this.live && this.out.hasColors() ? COLOURED : PLAIN;
  private readonly notes: string[] = [];
  private readonly samples: Progress[] = [];
  private drawnLines = 0;
  private drawnShape = '';

  heading(text: string): void {
    this.out.write(`${this.paint('bold', text)}\n\n`);
  }

  starting(ready: number, members: number): void {
    const bar = progressBar(ready / members, BAR_COLUMNS, this.paint);
    if (this.live) this.redraw([`  ${bar}  starting: ${ready} of ${members}`]);
    else if (ready === 0) this.out.write('  Making keys and starting the processes.\n');
  }

  note(text: string): void {
    this.notes.push(`  ${text}`);
    const last = this.samples.at(-1);
    if (!this.live) this.out.write(`  ${text}\n`);
    else if (last) this.redraw(this.picture(last));
  }

  show(progress: Progress): void {
    const before = this.samples.at(-1);
    this.samples.push(progress);
    if (this.live) return this.redraw(this.picture(progress));

    const shape = JSON.stringify([
      progress.tree.parents,
      progress.heights.map((height) => height === undefined),
    ]);
    if (shape !== this.drawnShape) this.out.write(`${this.treeOf(progress).join('\n')}\n`);
    this.drawnShape = shape;
    const second = Math.floor(progress.elapsedMs / 1000);
    if (before && second > Math.floor(before.elapsedMs / 1000))
      this.out.write(`  ${`${second}s`.padStart(4)}  ${figures(progress)}\n`);
  }

  end(): void {
    this.out.write('\n');
  }

  private treeOf(scene: Scene): string[] {
    const legend = this.paint('dim', '  ★ leader   ● member, above its committed height');
    return [...drawTree(scene, this.out.columns || 100, this.paint), '', legend, ''];
  }

  private picture(progress: Progress): string[] {
    const { elapsedMs, durationMs } = progress;
    const rates = this.rates(progress);
    const seconds = (Math.min(elapsedMs, durationMs) / 1000).toFixed(1);
    return [
      ...this.treeOf(progress),
      `  ${this.paint('cyan', sparkline(rates).join('').padEnd(BAR_COLUMNS))}  ${counted(Math.round(rates.at(-1) ?? 0), 'transaction')}/s`,
      `  ${progressBar(elapsedMs / durationMs, BAR_COLUMNS, this.paint)}  ${seconds}s of ${durationMs / 1000}s`,
      `  ${figures(progress)}`,
      '',
      ...this.notes,
    ];
  }

  /** Transactions per second at each column of the bar so far, over the half second or the column before it. */
  private rates({ elapsedMs, durationMs }: Progress): number[] {
    const columnMs = durationMs / BAR_COLUMNS;
    const at = (ms: number): Progress | undefined =>
      this.samples.findLast((sample) => sample.elapsedMs <= ms) ?? this.samples[0];
    return Array.from(
      { length: Math.min(BAR_COLUMNS, Math.floor(elapsedMs / columnMs)) },
      (_rate, column) => {
        const endMs = (column + 1) * columnMs;
        const [from, to] = [at(endMs - Math.max(500, columnMs)), at(endMs)];
        return from && to && from !== to
          ? (1000 * (to.transactions - from.transactions)) / (to.elapsedMs - from.elapsedMs)
          : 0;
      },
    );
  }

  /** Lines must neither wrap nor scroll away, or the cursor would not find its way back up. */
  private redraw(all: readonly string[]): void {
    const lines = all.slice(-Math.max(1, (this.out.rows || Infinity) - 1));
    const back = this.drawnLines > 0 ? `\x1b[${this.drawnLines}F` : '';
    this.out.write(`${back}\x1b[?7l${lines.map((line) => `${line}\x1b[K\n`).join('')}\x1b[?7h\x1b[J`);
    this.drawnLines = lines.length;
  }
}

function figures({ heights, transactions, view }: Progress): string {
  const height = Math.max(...heights.map((one) => one ?? 0));
  return `${counted(height, 'block')}, ${counted(transactions, 'transaction')} committed, view ${view}`;
}
