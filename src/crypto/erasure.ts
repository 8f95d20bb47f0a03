/** The Reed-Solomon code behind `Cryptography.encode` and `decode`: lay out what is known, then complete it. */
import { sha256 } from '../runtime/index.js';
import type { Code, Encoding } from './cryptography.js';
import { completePieces, type PartialEncoding } from './engine/reed-solomon.js';

export type { PartialEncoding };

export function layOutPayload(payload: Uint8Array, code: Code): PartialEncoding {
  const block = new Uint8Array(pieceBytesOf(payload.length, code) * code.total);
  block.set(payload);
  const held = Array.from({ length: code.total }, (_, at) => at < code.needed);
  return { block, held, needed: code.needed, payloadBytes: payload.length };
}

export function layOutPieces(
  pieces: readonly (Uint8Array | undefined)[],
  payloadBytes: number,
  code: Code,
): PartialEncoding {
  const pieceBytes = pieceBytesOf(payloadBytes, code);
  const block = new Uint8Array(pieceBytes * code.total);
  const held = Array.from({ length: code.total }, (_, at) => pieces[at]?.length === pieceBytes);
  if (held.filter(Boolean).length < code.needed) throw new RangeError('Too few pieces of the right size');
  pieces.forEach((piece, at) => {
    if (piece && held[at]) block.set(piece, at * pieceBytes);
  });
  return { block, held, needed: code.needed, payloadBytes };
}

/** Blocks. The result's payload and pieces are views of the partial's buffer. */
export function completeEncoding(partial: PartialEncoding): Encoding {
  completePieces(partial);
  const { block, held, payloadBytes } = partial;
  const pieceBytes = block.length / held.length;
  const pieces = held.map((_, at) => block.subarray(at * pieceBytes, (at + 1) * pieceBytes));
  return { payload: block.subarray(0, payloadBytes), pieces, hashes: pieces.map((piece) => sha256(piece)) };
}

function pieceBytesOf(payloadBytes: number, { needed, total }: Code): number {
  const whole = [payloadBytes, needed, total].every((value) => Number.isInteger(value) && value >= 1);
  if (!whole || needed >= total || total > 256) {
    throw new RangeError(`No code turns ${payloadBytes} bytes into ${needed} of ${total} pieces`);
  }
  return Math.ceil(payloadBytes / needed);
}
