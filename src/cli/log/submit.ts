import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { parseDurationMs } from '../../input/index.js';
import type { Receipt } from '../../node/api/types.js';
import type { Client } from '../../node/client.js';
import { TawaError } from '../../runtime/index.js';
import {
  counted,
  examples,
  type NodeOptions,
  parsedBy,
  printJson,
  reachingNode,
  requireLog,
  withNode,
} from '../terminal/index.js';
import { linesOf, readPieces, UnbrokenInput } from './lines.js';

/** One batch is in flight at a time, which keeps the lines in order. */
const BATCH_BYTES = 1_000_000;
const BATCH_LINES = 20_000;

const RETRY_AFTER_MS = 200;
const LOOK_EVERY_MS = 250;
const NOTICE_AFTER_MS = 10_000;
/** How long a node that has gone may take to come back. */
const RETURN_WITHIN_MS = 30_000;

interface Options extends NodeOptions {
  readonly timeout?: number;
  readonly json?: boolean;
}

export function register(program: Command): void {
  reachingNode(program.command('submit'))
    .description(
      'Submits each line of a file as a transaction, in order, and waits until all are committed. ' +
        'Two equal lines are two transactions.',
    )
    .argument('[file]', 'standard input by default')
    .option(
      '--timeout <duration>',
      'give up if nothing commits for this long (default: wait)',
      parsedBy(parseDurationMs),
    )
    .option('--json', 'print the result as JSON')
    .addHelpText(
      'after',
      examples('tawa submit --home net/member-1 orders.txt', 'echo hello | tawa submit --home net/member-1'),
    )
    .action((file: string | undefined, options: Options) => submit(file === '-' ? undefined : file, options));
}

async function submit(file: string | undefined, options: Options): Promise<void> {
  const { timeout, json } = options;
  const name = file ?? 'standard input';
  const pieces = readPieces(file, name);
  let transactions = 0;
  let firstHeight: number | null = null;
  let lastHeight: number | null = null;

  await withNode(options, async (client, status) => {
    requireLog(status);
    if (file === undefined && process.stdin.isTTY)
      console.error('Type one transaction a line, and end with Ctrl-D.');
    for await (const text of pieces) {
      requireFit(text, name, transactions, status.maxTransactionBytes);
      for (const batch of batchesOf(text)) {
        const receipts = await commit(client, batch, timeout).catch((error) => {
          throw withProgress(error, transactions, batch.length);
        });
        transactions += batch.length;
        firstHeight ??= receipts[0]?.height ?? null;
        lastHeight = receipts.at(-1)?.height ?? lastHeight;
      }
    }
  }).catch((error: unknown) => {
    throw error instanceof UnbrokenInput
      ? lineRefusal(name, transactions + 1, error.message, transactions)
      : error;
  });

  if (json) return printJson({ transactions, firstHeight, lastHeight });
  const heights =
    firstHeight === lastHeight ? `height ${lastHeight}` : `heights ${firstHeight} to ${lastHeight}`;
  console.log(
    `Committed ${counted(transactions, 'transaction')}${transactions > 0 ? ` at ${heights}` : ''}.`,
  );
}

function requireFit(text: string, name: string, committed: number, limitBytes: number): void {
  let number = committed;
  for (const line of linesOf(text)) {
    number++;
    const bytes = Buffer.byteLength(line);
    if (bytes <= limitBytes) continue;
    const fault = `is too large: it has ${bytes} bytes, and a transaction's limit is ${limitBytes}`;
    throw lineRefusal(name, number, fault, committed);
  }
}

function lineRefusal(name: string, line: number, fault: string, committed: number): TawaError {
  const outcome =
    committed > 0 ? `Only the first ${counted(committed, 'line')} went in` : 'Nothing was submitted';
  return new TawaError('invalid', `${name}: line ${line} ${fault}. ${outcome}`);
}

function* batchesOf(text: string): Iterable<Uint8Array[]> {
  let batch: Uint8Array[] = [];
  let bytes = 0;
  for (const line of linesOf(text)) {
    const transaction = Buffer.from(line);
    if (batch.length === BATCH_LINES || (batch.length > 0 && bytes + transaction.length > BATCH_BYTES)) {
      yield batch;
      [batch, bytes] = [[], 0];
    }
    batch.push(transaction);
    bytes += transaction.length;
  }
  if (batch.length > 0) yield batch;
}

/** Repeats the call under one key while the mempool is full or the node restarts, so nothing goes in twice. */
export async function commit(
  client: Client,
  batch: Uint8Array[],
  timeoutMs: number | undefined,
): Promise<Receipt[]> {
  const key = randomUUID();
  const patience = new AbortController();
  const { signal } = patience;
  const deadline = timeoutMs
    ? setTimeout(() => patience.abort(), Math.min(timeoutMs, 2 ** 31 - 1))
    : undefined;
  let refusal: string | undefined;
  const notice = setTimeout(
    () => console.error(`Still waiting. ${refusal ?? 'Is a quorum of the committee running?'}`),
    NOTICE_AFTER_MS,
  );
  const stopWatching = watchProgress(client, () => {
    deadline?.refresh();
    notice.refresh();
  });
  try {
    for (let goneMs = 0; ; await sleep(RETRY_AFTER_MS)) {
      try {
        return await client.log.submit(batch, { key, signal });
      } catch (error) {
        if (signal.aborted) {
          const cause = refusal ? `\n${refusal}` : '';
          throw new TawaError('unavailable', `nothing was committed within the timeout${cause}`);
        }
        const code = error instanceof TawaError ? error.code : undefined;
        goneMs = code === 'unavailable' ? goneMs + RETRY_AFTER_MS : 0;
        if ((code !== 'unavailable' && code !== 'exhausted') || goneMs > RETURN_WITHIN_MS) throw error;
        refusal = `The last refusal was: ${(error as TawaError).message}`;
      }
    }
  } finally {
    stopWatching();
    clearTimeout(deadline);
    clearTimeout(notice);
  }
}

/** A batch may fill many blocks, and is answered only after the last. Until then, the node's backlog shows progress. */
function watchProgress(client: Client, onProgress: () => void): () => void {
  const watching = new AbortController();
  const { signal } = watching;
  const watch = async (): Promise<void> => {
    for (let pendingBytes = 0; ;) {
      await sleep(LOOK_EVERY_MS, undefined, { signal });
      const status = await client.status({ signal }).catch(() => undefined);
      if (!status || signal.aborted) continue;
      if (status.pendingBytes < pendingBytes) onProgress();
      pendingBytes = status.pendingBytes;
    }
  };
  watch().catch(() => {});
  return () => watching.abort();
}

/** Tells the user where to take up again. */
function withProgress(error: unknown, committed: number, inFlight: number): unknown {
  if (!(error instanceof TawaError)) return error;
  const lines = [error.message];
  if (committed > 0) lines.push(`${nameLines(1, committed)} ${committed > 1 ? 'are' : 'is'} committed.`);
  if (error.code === 'unavailable' || error.code === 'storage') {
    lines.push(
      `${nameLines(committed + 1, committed + inFlight)} may still commit: see \`tawa log\` before you submit again.`,
    );
  }
  return new TawaError(error.code, lines.join('\n'));
}

function nameLines(first: number, last: number): string {
  return first === last ? `Line ${first}` : `Lines ${first} to ${last}`;
}
