import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseBitsPerSecond, parseBytes, parseDurationMs } from '../../src/input/index.js';
import { TawaError } from '../../src/runtime/index.js';

test.each([
  [
    parseDurationMs,
    { '200ms': 200, ' 1.5 s ': 1500, '5min': 300_000, '1h30m': 5_400_000, '250µs': 0.25, '0': 0 },
  ],
  [
    parseBytes,
    { '32B': 32, '32': 32, '32KB': 32_000, '32 kb': 32_000, '32KiB': 32_768, '1.1KB': 1100, '1MiB': 1 << 20 },
  ],
  [
    parseBitsPerSecond,
    { '25Mbit': 25e6, '1Gbit/s': 1e9, '100 Mbps': 1e8, '2.5gbit': 2.5e9, '3MB/s': 24e6, '3Mb/s': 3e6 },
  ],
])('%o reads the usual spellings', (parse, values) => {
  expect(Object.fromEntries(Object.keys(values).map((text) => [text, parse(text)]))).toEqual(values);
});

test.each([
  [parseDurationMs, '200', 'write it like 200ms'],
  [parseDurationMs, '-5s', 'cannot be negative'],
  [parseDurationMs, '1,500s', 'use a point for decimals'],
  [parseBytes, '25Mbit', 'is not a size'],
  [parseBytes, '1.5B', 'no whole number of bytes'],
  [parseBytes, '99999TB', 'too large'],
  [parseBitsPerSecond, '25MB', 'is not a rate'],
  [parseBitsPerSecond, '25', 'is not a rate'],
  [parseBitsPerSecond, '0Mbit', 'at least 1bit'],
])('%o refuses %s', (parse, text, message) => {
  expect(() => parse(text)).toThrow(message);
});

test('any text gives a finite quantity or a refusal', () => {
  const token = fc.constantFrom(...'0 1 999999999 . , - e m s h K i B bit /s'.split(' '), ' ');
  fc.assert(
    fc.property(
      fc.constantFrom(parseDurationMs, parseBytes, parseBitsPerSecond),
      fc.array(token, { maxLength: 5 }),
      (parse, tokens) => {
        try {
          const value = parse(tokens.join(''));
          return value >= 0 && Number.isFinite(value);
        } catch (error) {
          return error instanceof TawaError;
        }
      },
    ),
    { seed: 12, numRuns: 3000 },
  );
});
