import { MAX_BLOCK_BYTES } from '../committee/index.js';
import { TawaError } from '../runtime/index.js';

export const DEFAULT_TRANSACTION_BYTES = 256;
/** A transaction holds its origin and a counter, which makes it distinct. */
export const MIN_TRANSACTION_BYTES = 8;

/** For `HotStuffInit.load`: each call gives a full block. `origin` differs for each caller, below 2^24. */
export function createLoad(blockBytes: number, transactionBytes: number, origin: number): () => Uint8Array[] {
  const count = Math.floor(blockBytes / transactionBytes);
  let counter = 0;
  return () => {
    const block = Buffer.alloc(count * transactionBytes);
    return Array.from({ length: count }, (_, at) => {
      const start = at * transactionBytes;
      block.writeUIntBE(counter++, block.writeUIntBE(origin, start, 3), 5);
      return block.subarray(start, start + transactionBytes);
    });
  };
}

export function checkLoad(blockBytes: number, transactionBytes: number): void {
  const refuse = (message: string): never => {
    throw new TawaError('invalid', message);
  };
  if (blockBytes > MAX_BLOCK_BYTES)
    refuse(`A block holds at most ${MAX_BLOCK_BYTES} bytes, not ${blockBytes}.`);
  if (transactionBytes < MIN_TRANSACTION_BYTES) {
    refuse(
      `A transaction needs ${MIN_TRANSACTION_BYTES} bytes to be distinct, and these have ${transactionBytes}.`,
    );
  }
  if (transactionBytes > blockBytes) {
    refuse(`A transaction of ${transactionBytes} bytes does not fit in a block of ${blockBytes}.`);
  }
}
