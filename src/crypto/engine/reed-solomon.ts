/**
 * Calls the WebAssembly build of the reed-solomon-erasure crate directly. Its JavaScript wrapper frees the list
 * of pieces that `reconstruct` has freed already, which corrupts the heap.
 */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

/** An encoding with gaps, in one buffer that can be handed to another thread. */
export interface PartialEncoding {
  readonly block: Uint8Array<ArrayBuffer>;
  /** For each piece, whether it is in the block. */
  readonly held: readonly boolean[];
  readonly needed: number;
  readonly payloadBytes: number;
}

interface Library {
  readonly memory: WebAssembly.Memory;
  encode(block: number, length: number, data: number, parity: number): number;
  reconstruct(
    block: number,
    length: number,
    data: number,
    parity: number,
    held: number,
    count: number,
  ): number;
  __wbindgen_malloc(length: number): number;
  __wbindgen_free(address: number, length: number): void;
}

/** The library's allocator fragments without end, so an instance that has grown this far is replaced. */
const MAX_HEAP_BYTES = 8 << 20;

let compiled: WebAssembly.Module | undefined;
let current: Library | undefined;

function library(): Library {
  if (current && current.memory.buffer.byteLength <= MAX_HEAP_BYTES) return current;
  const path = '@subspace/reed-solomon-erasure.wasm/dist/reed_solomon_erasure_bg.wasm';
  compiled ??= new WebAssembly.Module(readFileSync(createRequire(import.meta.url).resolve(path)));
  return (current = new WebAssembly.Instance(compiled).exports as unknown as Library);
}

/**
 * `block` holds all pieces, one after the other. Fills in the payload pieces that are not `held`, clears the
 * padding, and then makes every parity piece afresh.
 */
export function completePieces({ block, held, needed, payloadBytes }: PartialEncoding): void {
  const wasm = library();
  const store = (bytes: Uint8Array): number => {
    const address = wasm.__wbindgen_malloc(bytes.length);
    new Uint8Array(wasm.memory.buffer).set(bytes, address);
    return address;
  };
  const address = store(block);
  // Any call may grow the memory, which detaches the views of it.
  const stored = (): Uint8Array => new Uint8Array(wasm.memory.buffer, address, block.length);
  const shape = [address, block.length, needed, held.length - needed] as const;
  const pieceBytes = block.length / held.length;
  const firstMissing = held.indexOf(false);
  const lacksPayload = firstMissing >= 0 && firstMissing < needed;

  let status = lacksPayload
    ? wasm.reconstruct(...shape, store(Uint8Array.from(held, Number)), held.length)
    : 0;
  // Padding that a sender filled with anything but zeros must not survive into the fresh hashes.
  stored().fill(0, payloadBytes, needed * pieceBytes);
  status ||= wasm.encode(...shape);
  const changedFrom = Math.min(payloadBytes, lacksPayload ? firstMissing * pieceBytes : Infinity);
  block.set(stored().subarray(changedFrom), changedFrom);
  wasm.__wbindgen_free(address, block.length);
  if (status !== 0) throw new Error(`The Reed-Solomon library failed with status ${status}`);
}
