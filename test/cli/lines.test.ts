import { PassThrough, Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { linesOf, piecesOf } from '../../src/cli/log/lines.js';

async function linesFrom(chunks: Buffer[]) {
  const lines: string[] = [];
  for await (const piece of piecesOf(Readable.from(chunks), 'input')) lines.push(...linesOf(piece));
  return lines;
}

test('equal and empty lines count, and the last needs no line break', () => {
  expect([...linesOf('a\na\n\n b ')]).toEqual(['a', 'a', '', ' b ']);
  expect([...linesOf('a\n')]).toEqual(['a']);
  expect([...linesOf('')]).toEqual([]);
});

test('a pipe gives the same lines in any encoding, wherever its chunks end', async () => {
  const line = fc.string({ unit: fc.constantFrom('a', ' ', 'é', '€', '\t', '😀', '上') });
  const encoding = fc.constantFrom<BufferEncoding>('utf8', 'utf16le');
  const property = fc.asyncProperty(
    fc.array(line),
    encoding,
    fc.constantFrom('\n', '\r\n'),
    fc.nat(),
    async (lines, name, end, cut) => {
      const bytes = Buffer.from(`\ufeff${lines.map((text) => text + end).join('')}`, name);
      const at = cut % bytes.length;
      expect(await linesFrom([bytes.subarray(0, at), bytes.subarray(at)])).toEqual(lines);
    },
  );
  await fc.assert(property, { seed: 6 });
});

test('a pipe that stays open yields its whole lines when it pauses', async () => {
  const pipe = new PassThrough();
  const pieces = piecesOf(pipe, 'input')[Symbol.asyncIterator]();
  pipe.write('one\r\ntw');
  expect((await pieces.next()).value).toBe('one\n');
  pipe.end('o');
  expect((await pieces.next()).value).toBe('two');
});
