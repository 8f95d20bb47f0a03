/** The Reed-Solomon code behind `Cryptography.encode` and `decode`, as plain functions that block. */
import { sha256 } from '../runtime/index.js';
import type { Code, Encoding } from './cryptography.js';
import { completePieces } from './engine/reed-solomon.js';

/** The result's payload and pieces are views of one new buffer. */
export function encodePayload(payload: Uint8Array, code: Code): Encoding {
  const block = new Uint8Array(pieceBytesOf(payload.length, code) * code.total);
  block.set(payload);
  return encodeInPlace(block, payload.length, code);
}

export function decodePayload(
  pieces: readonly (Uint8Array | undefined)[],
  payloadBytes: number,
  code: Code,
): Encoding {
  const pieceBytes = pieceBytesOf(payloadBytes, code);
  const block = new Uint8Array(pieceBytes * code.total);
  const held = Array.from({ length: code.total }, (_, at) => pieces[at]?.length === pieceBytes);
  if (held.filter(Boolean).length < code.needed) throw new RangeError('Too few pieces of the right size');
  pieces.forEach((piece, at) => {
    if (piece && held[at]) block.set(piece, at * pieceBytes);
  });
  if (held.slice(0, code.needed).includes(false)) completePieces(block, code, held);
  // Padding that a sender filled with anything but zeros must not survive into the fresh hashes.
  block.fill(0, payloadBytes, code.needed * pieceBytes);
  return encodeInPlace(block, payloadBytes, code);
}

function pieceBytesOf(payloadBytes: number, { needed, total }: Code): number {
  const whole = [payloadBytes, needed, total].every((value) => Number.isInteger(value) && value >= 1);
  if (!whole || needed >= total || total > 256) {
    throw new RangeError(`No code turns ${payloadBytes} bytes into ${needed} of ${total} pieces`);
  }
  return Math.ceil(payloadBytes / needed);
}

function encodeInPlace(block: Uint8Array, payloadBytes: number, { needed, total }: Code): Encoding {
  completePieces(block, { needed, total });
  const pieceBytes = block.length / total;
  const pieces = Array.from({ length: total }, (_, at) =>
    block.subarray(at * pieceBytes, (at + 1) * pieceBytes),
  );
  return { payload: block.subarray(0, payloadBytes), pieces, hashes: pieces.map((piece) => sha256(piece)) };
}
