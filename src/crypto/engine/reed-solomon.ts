/**
 * Calls the WebAssembly build of the reed-solomon-erasure crate directly. Its JavaScript wrapper frees the list
 * of pieces that `reconstruct` has freed already, which corrupts the heap.
 */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Code } from '../cryptography.js';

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
  const path = '@digitaldefiance/reed-solomon-erasure.wasm/wasm';
  compiled ??= new WebAssembly.Module(readFileSync(createRequire(import.meta.url).resolve(path)));
  return (current = new WebAssembly.Instance(compiled).exports as unknown as Library);
}

/**
 * `block` holds all pieces, one after the other. Fills in its parity pieces or, given which pieces are `held`,
 * its missing payload pieces.
 */
export function completePieces(
  block: Uint8Array,
  { needed, total }: Code,
  held: readonly boolean[] = [],
): void {
  const wasm = library();
  const store = (bytes: Uint8Array): number => {
    const address = wasm.__wbindgen_malloc(bytes.length);
    new Uint8Array(wasm.memory.buffer).set(bytes, address);
    return address;
  };
  const address = store(block);
  const shape = [address, block.length, needed, total - needed] as const;
  const status =
    held.length > 0
      ? wasm.reconstruct(...shape, store(Uint8Array.from(held, Number)), total)
      : wasm.encode(...shape);
  block.set(new Uint8Array(wasm.memory.buffer, address, block.length));
  wasm.__wbindgen_free(address, block.length);
  if (status !== 0) throw new Error(`The Reed-Solomon library failed with status ${status}`);
}
