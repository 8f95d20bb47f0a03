import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { decodeText, readText } from '../../src/input/index.js';
import { TawaError } from '../../src/runtime/index.js';

const clean = 'zone: São Paulo – €\nmembers: 4\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', Buffer.from(clean)],
  ['UTF-8 with a mark', Buffer.from(`\ufeff${clean}`)],
  ['two files with marks, joined', Buffer.from(clean.replace(/^(?=.)/gm, '\ufeff'))],
  ['UTF-16LE', utf16(clean)],
  ['UTF-16LE with a mark', utf16(`\ufeff${clean}`)],
  ['UTF-16BE', utf16(clean).swap16()],
  ['UTF-16BE with a mark', utf16(`\ufeff${clean}`).swap16()],
  ['Windows-1252', Buffer.from(clean.replace('–', '\x96').replace('€', '\x80'), 'latin1')],
  ['CR LF and Ctrl-Z', Buffer.from(`${clean.replaceAll('\n', '\r\n')}\x1a`)],
  ['CR', Buffer.from(clean.replaceAll('\n', '\r'))],
  ['CR CR LF', Buffer.from(clean.replaceAll('\n', '\r\r\n'))],
])("%s gives the clean file's text", (_name, bytes) => {
  expect(decodeText(bytes, 'a')).toBe(clean);
});

test('what is no text is refused by name', () => {
  expect(() => decodeText(Buffer.from('PK\x03\x04...'), 'a.xlsx')).toThrow('a.xlsx: this is a spreadsheet');
  expect(() => decodeText(Buffer.alloc(8), 'a')).toThrow('a: this is not a text file');
  expect(() => decodeText(utf16(`\ufeff${clean}`).subarray(0, -1), 'a')).toThrow(
    'starts as UTF-16LE but is damaged',
  );
});

test('a missing file, a folder and an oversized file each get their own message', () => {
  const folder = mkdtempSync(join(tmpdir(), 'tawa-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'a');
  expect(() => readText(file)).toThrow(`${file}: there is no such file`);
  expect(() => readText(folder)).toThrow('this is a folder');
  const long = 'abcdefg'.repeat(30_000);
  writeFileSync(file, long);
  expect(readText(file, long.length)).toBe(long);
  expect(() => readText(file, long.length - 1)).toThrow('larger than the limit of 209999 bytes');
});

test('any bytes give clean text or a refusal', () => {
  const byte = fc.constantFrom(0, 10, 13, 0x1a, 0x41, 0x81, 0xbb, 0xbf, 0xd8, 0xef, 0xfe, 0xff);
  fc.assert(
    fc.property(fc.array(byte), (bytes) => {
      try {
        return !/^\ufeff|\r|\0/.test(decodeText(Uint8Array.from(bytes), 'a'));
      } catch (error) {
        return error instanceof TawaError;
      }
    }),
    { seed: 11, numRuns: 2000 },
  );
});

test('a stray byte in UTF-8 is refused, and does not garble the other lines', () => {
  const mixed = Buffer.concat([Buffer.from(clean), Buffer.from('# café', 'latin1')]);
  expect(() => decodeText(mixed, 'a')).toThrow('a:3: this line is not UTF-8');
});
