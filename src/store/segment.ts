import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { uint64s } from '../runtime/index.js';
import { syncDirectory } from './files.js';

/** A file of large values of one kind of key, as the database records it. */
export interface Segment {
  readonly number: number;
  /** Anything past these was never confirmed. */
  bytes: number;
  /** Every key whose value it holds lies between these. */
  first: string;
  last: string;
}

/** Where a value lies. */
export interface Pointer {
  readonly segment: number;
  readonly offset: number;
  readonly length: number;
}

export function encodePointer({ segment, offset, length }: Pointer): Uint8Array {
  return uint64s(segment, offset, length);
}

export function decodePointer(bytes: Buffer): Pointer {
  const field = (at: number): number => Number(bytes.readBigUInt64BE(8 * at));
  return { segment: field(0), offset: field(1), length: field(2) };
}

export function nameOf(segment: number): string {
  return String(segment).padStart(12, '0');
}

/** Shorter than `length` if the file is. */
export async function readAt(folder: string, { segment, offset, length }: Pointer): Promise<Buffer> {
  const file = await open(join(folder, nameOf(segment)), 'r');
  try {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, offset);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

/** Appends to a new segment. None is reopened, so a torn end stays where no pointer leads. */
export class SegmentWriter {
  private constructor(
    readonly segment: Segment,
    readonly file: FileHandle,
  ) {}

  static async create(folder: string, number: number, key: string): Promise<SegmentWriter> {
    const file = await open(join(folder, nameOf(number)), 'wx');
    await syncDirectory(folder).catch((error: unknown) => file.close().then(() => Promise.reject(error)));
    return new SegmentWriter({ number, bytes: 0, first: key, last: key }, file);
  }

  /** The value is durable only once the file has been synced. */
  async append(key: string, value: Buffer): Promise<Pointer> {
    const { segment } = this;
    const offset = segment.bytes;
    await this.file.writeFile(value);
    segment.bytes += value.length;
    if (key < segment.first) segment.first = key;
    if (key > segment.last) segment.last = key;
    return { segment: segment.number, offset, length: value.length };
  }
}
