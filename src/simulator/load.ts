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
