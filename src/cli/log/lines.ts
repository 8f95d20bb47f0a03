/** The lines of a file or a pipe, for `tawa submit`. */
import { createReadStream, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { decodeText, readText } from '../../input/index.js';
import { TawaError } from '../../runtime/index.js';

/** How much is read, and checked, before any of it is submitted. */
const MAX_PIECE_BYTES = 256 << 20;

/** A pipe that is quiet for this long may stay open for ever, as `tail -f` does. */
const PAUSE_MS = 100;

const NEWLINE = 0x0a;

/** The input goes on for a whole piece, with no place to cut it. */
export class UnbrokenInput extends TawaError {
  constructor(hasZeros: boolean) {
    const size = `${MAX_PIECE_BYTES >> 20} MiB`;
    super(
      'invalid',
      hasZeros
        ? `starts over ${size} of UTF-16 or binary data; save it as UTF-8`
        : `is too large: it has over ${size}`,
    );
  }
}

/** Pieces of text that end at the end of a line: a whole file, or what a pipe holds until it pauses. */
export function readPieces(file: string | undefined, name: string): Iterable<string> | AsyncIterable<string> {
  if (file === undefined) return piecesOf(process.stdin, name);
  const stats = statSync(file, { throwIfNoEntry: false });
  const streamed = stats && (stats.isFIFO() || stats.size > MAX_PIECE_BYTES);
  return streamed ? piecesOf(createReadStream(file), name) : [readText(file, MAX_PIECE_BYTES)];
}

export async function* piecesOf(input: Readable, name: string): AsyncIterable<string> {
  const chunks = input[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
  let held: Buffer[] = [];
  let heldBytes = 0;
  try {
    for (let ended = false; !ended;) {
      const next = chunks.next();
      // If this ends before the chunk is awaited, closing the input rejects it.
      next.catch(() => {});
      if (heldBytes > 0 && (heldBytes > MAX_PIECE_BYTES || (await pauses(next)))) {
        const bytes = Buffer.concat(held);
        // UTF-16 has zero bytes, and can be decoded only as a whole.
        const end = bytes.includes(0) ? 0 : bytes.lastIndexOf(NEWLINE) + 1;
        if (end === 0 && heldBytes > MAX_PIECE_BYTES) {
          throw new UnbrokenInput(bytes.includes(0));
        }
        held = [bytes.subarray(end)];
        heldBytes -= end;
        if (end > 0) yield decodeText(bytes.subarray(0, end), name, Infinity);
      }
      const { done, value } = await next;
      ended = Boolean(done);
      if (done) continue;
      held.push(value);
      heldBytes += value.length;
    }
    if (heldBytes > 0) yield decodeText(Buffer.concat(held), name, Infinity);
  } finally {
    input.destroy();
  }
}

/** An empty line is a line, but what follows the last line break is one only if it is not empty. */
export function* linesOf(text: string): Iterable<string> {
  for (let start = 0; start < text.length;) {
    const found = text.indexOf('\n', start);
    const end = found < 0 ? text.length : found;
    yield text.slice(start, end);
    start = end + 1;
  }
}

function pauses(next: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, PAUSE_MS, true);
    const arrived = (): void => {
      clearTimeout(timer);
      resolve(false);
    };
    next.then(arrived, arrived);
  });
}
