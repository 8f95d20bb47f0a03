import { z } from 'zod';
import { TawaError } from '../runtime/index.js';
import { quote } from './suggest.js';

interface Kind {
  readonly name: string;
  readonly examples: string;
  /** How many base units one `unit` holds. */
  factorOf(unit: string): number | undefined;
}

const TIME_UNITS: readonly (readonly [RegExp, number])[] = [
  [/^[uµμ]s$/i, 0.001],
  [/^(ms|msecs?|milliseconds?)$/i, 1],
  [/^(s|secs?|seconds?)$/i, 1000],
  [/^(m|mins?|minutes?)$/i, 60_000],
  [/^(h|hrs?|hours?)$/i, 3_600_000],
  [/^(d|days?)$/i, 86_400_000],
];

function prefixFactor(prefix: string): number {
  if (prefix === '') return 1;
  return (prefix.length === 2 ? 1024 : 1000) ** ('kmgt'.indexOf(prefix.charAt(0).toLowerCase()) + 1);
}

const DURATION: Kind = {
  name: 'a duration',
  examples: '200ms, 15s or 5min',
  factorOf: (unit) => TIME_UNITS.find(([pattern]) => pattern.test(unit))?.[1],
};

const SIZE: Kind = {
  name: 'a size',
  examples: '32B, 32KB (32,000 bytes) or 32KiB',
  factorOf(unit) {
    const match = /^(?:([kmgt]i?|)(?:b|bytes?))?$/i.exec(unit);
    return match ? prefixFactor(match[1] ?? '') : undefined;
  },
};

const RATE: Kind = {
  name: 'a rate',
  examples: '25Mbit, 1Gbit or, in bytes, 3MB/s',
  factorOf(unit) {
    const [, prefix = '', rest = ''] = /^([kmgt]i?|)(.*)$/i.exec(unit) ?? [];
    if (/^bits?(\/s|ps)?$/i.test(rest) || /^b(ps|\/s)$/.test(rest)) return prefixFactor(prefix);
    // "MBps" and a bare "MB" are written for bits as often as for bytes, so neither is taken.
    return /^(B|bytes?)\/s$/.test(rest) ? 8 * prefixFactor(prefix) : undefined;
  },
};

function refusal(kind: Kind, text: string | number, reason?: string): TawaError {
  const fix = reason ?? `write it like ${kind.examples}`;
  return new TawaError('invalid', `${quote(String(text))} is not ${kind.name}: ${fix}`);
}

function parseQuantity(kind: Kind, input: string | number): number {
  const text = String(input).trim();
  if (/^[-−]\d/.test(text)) throw refusal(kind, input, 'it cannot be negative');
  if (/\d,\d/.test(text)) throw refusal(kind, input, 'use a point for decimals, and do not group thousands');
  const [, digits, unit = ''] = /^(\d{1,20}(?:\.\d{1,20})?|\.\d{1,20})\s*([^\d\s]*)$/.exec(text) ?? [];
  const factor = digits === '0' && unit === '' ? 1 : kind.factorOf(unit);
  if (digits === undefined || factor === undefined) throw refusal(kind, input);
  // Scaling the digits as an integer keeps 1.1KB at 1100, where 1.1 * 1000 is slightly more.
  const [whole = '', fraction = ''] = digits.split('.');
  const value = (Number(whole + fraction) * factor) / 10 ** fraction.length;
  if (value > Number.MAX_SAFE_INTEGER) throw refusal(kind, input, 'it is too large');
  return value;
}

/** `200ms`, `1.5s`, `5min`, `1h30m`. Only zero needs no unit. */
export function parseDurationMs(text: string | number): number {
  const parts = String(text).split(/(?<=[a-z]) ?(?=\d)/i, 5);
  if (parts.length === 1 || parts.length === 5 || !parts.every((part) => /^[\d.]+[dhms]+$/.test(part))) {
    return parseQuantity(DURATION, text);
  }
  return parts.reduce((sum, part) => sum + parseQuantity(DURATION, part), 0);
}

/** `32B`, `32KB` (32,000 bytes), `32KiB`, or a bare number of bytes. */
export function parseBytes(text: string | number): number {
  const bytes = parseQuantity(SIZE, text);
  if (!Number.isInteger(bytes)) throw refusal(SIZE, text, 'it is no whole number of bytes');
  return bytes;
}

/** `25Mbit`, `1Gbit/s`, `100Mbps`, `3MB/s`. Never zero. */
export function parseBitsPerSecond(text: string | number): number {
  const rate = Math.round(parseQuantity(RATE, text));
  if (rate === 0) throw refusal(RATE, text, 'it must be at least 1bit');
  return rate;
}

/** A schema for a value that `parse` reads, whose refusals then name the file and the line. */
export function parsedBy<Value>(parse: (text: string | number) => Value): z.ZodType<Value, string | number> {
  return z.union([z.string(), z.number()]).transform((input, context) => {
    try {
      return parse(input);
    } catch (error) {
      if (!(error instanceof TawaError)) throw error;
      context.issues.push({ code: 'custom', message: error.message, input });
      return z.NEVER;
    }
  });
}
