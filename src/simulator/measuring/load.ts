import { MAX_BLOCK_BYTES } from '../../committee/index.js';
import { TawaError } from '../../runtime/index.js';

export const DEFAULT_TRANSACTION_BYTES = 256;
/** A transaction holds its origin and a counter, which makes it distinct. */
export const MIN_TRANSACTION_BYTES = 8;

/**
 * For `HotStuffInit.load`: each call gives a full block, which holds only until the next call. A real leader is charged
 * for this work, so it makes the transactions once, and from then on only renumbers them.
 *
 * @param origin Differs for each caller, below 2^24.
 */
export function createLoad(
  blockBytes: number,
  transactionBytes: number,
  origin: number,
): () => readonly Uint8Array[] {
  const count = Math.floor(blockBytes / transactionBytes);
  let block: Transactions | undefined;
  let calls = 0;
  return () => (block ??= new Transactions(count, transactionBytes, origin)).numberFrom(count * calls++);
}

/** Transactions of one size, side by side in one buffer. */
export class Transactions {
  private readonly view: DataView;
  private readonly list: readonly Uint8Array[];

  constructor(
    count: number,
    private readonly transactionBytes: number,
    private readonly origin: number,
  ) {
    const buffer = new ArrayBuffer(count * transactionBytes);
    this.view = new DataView(buffer);
    this.list = Array.from(
      { length: count },
      (_, at) => new Uint8Array(buffer, at * transactionBytes, transactionBytes),
    );
  }

  /** Writes three bytes of origin and five of counter into each. */
  numberFrom(first: number): readonly Uint8Array[] {
    const { view, list, transactionBytes, origin } = this;
    for (let at = 0; at < list.length; at++) {
      view.setUint32(at * transactionBytes, origin * 256 + Math.floor((first + at) / 2 ** 32));
      view.setUint32(at * transactionBytes + 4, first + at);
    }
    return list;
  }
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
