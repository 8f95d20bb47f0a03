/**
 * A mark is a ping that asks for an acknowledgement of the bytes before it: a prefix, three random bytes, and four for
 * the time at which it was read. Release 0.1.0 echoes it like any ping, and so leaves the time at zero.
 */
import { randomInt } from 'node:crypto';
import { PING_BYTES } from '../records.js';

/** Starts no time that another ping could hold. */
const PREFIX = 0xff;

export interface MarkBody {
  /** Nobody can know it without having read the mark. */
  readonly id: number;
  /** On the reader's clock, whose zero means nothing. It wraps at 2^32. */
  readonly readAtMs?: number;
}

export function newMarkId(): number {
  return randomInt(2 ** 24);
}

export function encodeMark({ id, readAtMs }: MarkBody): Uint8Array {
  const body = Buffer.allocUnsafe(PING_BYTES);
  body.writeUInt32BE(PREFIX * 2 ** 24 + id);
  body.writeUInt32BE(readAtMs === undefined ? 0 : readAtMs >>> 0 || 1, 4);
  return body;
}

/** Undefined for any other ping or pong. */
export function decodeMark(body: Uint8Array): MarkBody | undefined {
  if (body.length !== PING_BYTES || body[0] !== PREFIX) return undefined;
  const view = new DataView(body.buffer, body.byteOffset, PING_BYTES);
  return { id: view.getUint32(0) & 0xff_ffff, readAtMs: view.getUint32(4) || undefined };
}

/** The body of the pong for a ping. */
export function answerTo(ping: Uint8Array, nowMs: number): Uint8Array {
  const mark = decodeMark(ping);
  return mark ? encodeMark({ id: mark.id, readAtMs: nowMs }) : ping;
}
