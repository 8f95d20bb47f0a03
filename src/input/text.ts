import { closeSync, openSync, readSync } from 'node:fs';
import { TawaError } from '../runtime/index.js';
import { findMisreadWord } from './legacy.js';
import { quote } from './suggest.js';

/** Room for a committee of 50,000 members. */
export const MAX_FILE_BYTES = 32 << 20;

const CHUNK_BYTES = 1 << 16;

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'there is no such file, since part of the path is not a folder',
  EISDIR: 'this is a folder; name a file',
  EACCES: 'you have no permission to read this file',
  EPERM: 'you have no permission to read this file',
  ELOOP: 'its symbolic links form a loop',
  ENAMETOOLONG: 'the name is too long',
};

/** Where Windows-1252 departs from Latin-1. Some versions of Node decode these bytes as control characters. */
const WINDOWS_1252_FROM_0X80 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Hears that a file was read, but perhaps not as it was meant. */
export type OnDoubt = (message: string, fileName: string) => void;

const MAX_DOUBTED_FILES = 256;
const doubted = new Set<string>();
let listener = (message: string): void => process.emitWarning(message);

/** Without a listener, a doubt becomes a warning of the process. */
export function reportDoubtsTo(warn: (message: string) => void): void {
  listener = warn;
}

/** A command may read a file several times, and a pipe in many pieces. */
const warnOnce: OnDoubt = (message, fileName) => {
  if (doubted.has(fileName)) return;
  if (doubted.size >= MAX_DOUBTED_FILES) doubted.clear();
  doubted.add(fileName);
  listener(message);
};

/** Reads a file, or a pipe, as `decodeText` does. */
export function readText(path: string, maxBytes = MAX_FILE_BYTES, onDoubt = warnOnce): string {
  return decodeText(readBytes(path, maxBytes), path, maxBytes, onDoubt);
}

/** Stops soon after `maxBytes`, so that `decodeText` can refuse the file. */
export function readBytes(path: string, maxBytes: number): Uint8Array {
  try {
    return readAtMost(path, maxBytes + 1);
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new TawaError('invalid', `${path}: ${REASONS[code] ?? message}`, { cause: error });
  }
}

/** Takes UTF-8, UTF-16 and Windows-1252. The result has no byte-order mark, and its lines end in `\n`. */
export function decodeText(
  bytes: Uint8Array,
  fileName: string,
  maxBytes = MAX_FILE_BYTES,
  onDoubt = warnOnce,
): string {
  const refusal = (reason: string): TawaError => new TawaError('invalid', `${fileName}: ${reason}`);
  if (bytes.length > maxBytes) throw refusal(`the file is larger than the limit of ${maxBytes} bytes`);
  if (startsWith(bytes, 0x50, 0x4b, 3, 4) || startsWith(bytes, 0xd0, 0xcf, 0x11, 0xe0)) {
    throw refusal('this is a spreadsheet, a document or an archive; save it as plain text or CSV');
  }
  if (startsWith(bytes, 0x1f, 0x8b)) throw refusal('this is compressed with gzip; unpack it');
  if (startsWith(bytes, ...Buffer.from('%PDF-')))
    throw refusal('this is a PDF; copy its text into a plain file');
  const encoding = evidentEncoding(bytes);
  const unicode = decodeAs(encoding ?? 'utf-8', bytes);
  const text = unicode ?? (encoding ? undefined : decodeWindows1252(bytes, fileName));
  if (text === undefined) throw refusal(`the file starts as ${encoding} but is damaged; save it as UTF-8`);
  if (text.includes('\0')) throw refusal('this is not a text file in UTF-8, UTF-16 or Windows-1252');
  const misread = unicode === undefined ? findMisreadWord(text) : undefined;
  if (misread) {
    const guess = `this is not UTF-8, and as Windows-1252 it reads ${quote(misread.word)}`;
    onDoubt(`${fileName}:${misread.line}: ${guess}; if that is wrong, save the file as UTF-8`, fileName);
  }
  // Old Windows tools end a file with Ctrl-Z, and joining files leaves their marks at the starts of lines.
  const body = text.endsWith('\x1a') ? text.slice(0, -1) : text;
  return body.replace(/\r\r?\n|\r/g, '\n').replace(/^\ufeff+/gm, '');
}

function readAtMost(path: string, maxBytes: number): Uint8Array {
  const descriptor = openSync(path, 'r');
  try {
    const chunks: Uint8Array[] = [];
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let total = 0; total < maxBytes;) {
      const length = readSync(descriptor, buffer);
      if (length === 0) break;
      chunks.push(Buffer.from(buffer.subarray(0, length)));
      total += length;
    }
    return Buffer.concat(chunks);
  } finally {
    closeSync(descriptor);
  }
}

function startsWith(bytes: Uint8Array, ...prefix: readonly number[]): boolean {
  return prefix.every((byte, at) => bytes[at] === byte);
}

/** What a byte-order mark says or, without one, the zero half of each ASCII character in UTF-16. */
function evidentEncoding(bytes: Uint8Array): string | undefined {
  if (startsWith(bytes, 0xef, 0xbb, 0xbf)) return 'UTF-8';
  if (startsWith(bytes, 0xff, 0xfe)) return 'UTF-16LE';
  if (startsWith(bytes, 0xfe, 0xff)) return 'UTF-16BE';
  const sample = bytes.subarray(0, 4096);
  const zerosAt = (parity: number): number => sample.filter((byte, at) => !byte && at % 2 === parity).length;
  const surplus = zerosAt(1) - zerosAt(0);
  if (Math.abs(surplus) * 8 <= sample.length) return undefined;
  return surplus > 0 ? 'UTF-16LE' : 'UTF-16BE';
}

function decodeAs(encoding: string, bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** Refuses UTF-8 with a stray byte, since every accented letter in it would change without a word. */
function decodeWindows1252(bytes: Uint8Array, fileName: string): string {
  const asUtf8 = new TextDecoder().decode(bytes);
  if (/[^\p{ASCII}\ufffd]/u.test(asUtf8)) {
    const line = asUtf8.slice(0, asUtf8.indexOf('\ufffd')).split(/\r\n?|\n/).length;
    throw new TawaError(
      'invalid',
      `${fileName}:${line}: this line is not UTF-8, though other text is; save the file as UTF-8`,
    );
  }
  return Buffer.from(bytes)
    .toString('latin1')
    .replace(/[\x80-\x9f]/g, (character) => WINDOWS_1252_FROM_0X80.charAt(character.charCodeAt(0) - 0x80));
}
