import { parseBitsPerSecond, parseDurationMs, quote } from '../../input/index.js';
import { TawaError } from '../../runtime/index.js';
import { MAX_RTT_MS, toWholeMicroseconds } from '../model/index.js';
import { type Cell, refuse, type ZoneTable } from './table.js';

/** What a table holds. */
export interface Measure {
  readonly name: string;
  /** Of a bare number. */
  readonly unit: string;
  /** The greatest bare number that makes sense. */
  readonly most: number;
  /** What to call its column, and the words by which one is found. */
  readonly heading: string;
  readonly headings: RegExp;
  /** The words of a heading that name a unit. */
  readonly units: readonly (readonly [words: RegExp, unit: string])[];
  parse(text: string): number;
  round(value: number): number;
}

/** For a round trip, or its jitter, that stands outside a table. */
export function parseRoundTripMs(text: string | number): number {
  const milliseconds = parseDurationMs(text);
  if (milliseconds <= MAX_RTT_MS) return milliseconds;
  throw new TawaError('invalid', `${quote(String(text))} is more than the limit of a minute`);
}

export const ROUND_TRIP: Measure = {
  name: 'round trip',
  unit: 'ms',
  most: MAX_RTT_MS,
  heading: 'rtt',
  headings: /\b(rtts?|round ?trips?|latency|latencies|pings?|delays?|owd)\b/,
  units: [
    [/\b(ms|msecs?|millis|milliseconds?)\b/, 'ms'],
    [/\b(us|usecs?|micros|microseconds?)\b/, 'us'],
    [/μs/, 'us'],
    [/\b(ns|nanos|nanoseconds?)\b/, 'ns'],
    [/(?<!per |bits? |bytes? |b )\b(s|secs?|seconds?)\b/, 's'],
  ],
  parse(text) {
    const milliseconds = text.endsWith('ns')
      ? parseDurationMs(text.replace(/ns$/, 'ms')) / 1e6
      : parseDurationMs(text);
    if (milliseconds <= MAX_RTT_MS) return milliseconds;
    throw new TawaError('invalid', `${quote(text)} is more than a minute; give milliseconds`);
  },
  round: toWholeMicroseconds,
};

export const FLOW_RATE: Measure = {
  name: 'bandwidth',
  unit: 'Mbit',
  most: 10_000_000,
  heading: 'bandwidth',
  headings: /\b(bandwidth|throughput|bitrate|rate|[kmg]?(bps|bits?))\b/,
  units: [
    [/\b(gbps|gbits?)\b/, 'Gbit'],
    [/\b(mbps|mbits?)\b/, 'Mbit'],
    [/\b(kbps|kbits?)\b/, 'kbit'],
    [/\b(bps|bits?)\b/, 'bit'],
    [/\bbytes?\b/, 'B/s'],
    // Bits or bytes: the rate's parser refuses these by name.
    [/\bgb\b/, 'GB'],
    [/\bmb\b/, 'MB'],
    [/\bkb\b/, 'KB'],
  ],
  parse: parseBitsPerSecond,
  round: Math.round,
};

const BLANK = /^([-–—−.?x]*|n\/?a|#n\/a|nan|null|none)$/i;
/** A number, perhaps "less than" or "about", with any grouping; then an exponent; then a unit. */
const QUANTITY = /^[<≤~≈+]?=?\s*([.,]?\d(?:[\d.,'’]|\s(?=\d{3}(?!\d)))*)(e[+-]?\d{1,2})?\s*([\p{L}/]*)$/iu;
/** Could be a whole number with its thousands grouped, or have three decimals. */
const AMBIGUOUS = /^[1-9]\d{0,2}[.,]\d{3}$/;

/** Reads a table's cells, with the decimal mark that the table as a whole shows. Undefined for an empty cell. */
export function numberReader(
  table: ZoneTable,
  measure: Measure,
): (cell: Cell | undefined) => number | undefined {
  const shown = new Set<string>();
  for (const { text } of table.cells()) {
    const digits = QUANTITY.exec(text)?.[1] ?? '';
    const mark = lastMark(digits);
    const isGrouping = AMBIGUOUS.test(digits) && Number(digits.replace(/\D/, '')) <= measure.most;
    if (mark && !isGrouping && digits.indexOf(mark) === digits.lastIndexOf(mark)) shown.add(mark);
  }

  const toPlain = (digits: string, cell: Cell): string => {
    const mark = lastMark(digits);
    if (!mark) return digits;
    if (/^\d{1,3}([.,])\d{3}(\1\d{3})+$/.test(digits)) return digits.replaceAll(mark, '');
    if (AMBIGUOUS.test(digits) && !shown.has(mark)) {
      if (shown.size > 0) return digits.replace(mark, '');
      if (mark === ',' && !table.favoursCommas) {
        const readings = `${digits.replace(',', '')} or ${digits.replace(',', '.')}`;
        refuse(cell.where(), `${quote(cell.text)} could mean ${readings}; write one of those`);
      }
    }
    return digits.replace(mark === ',' ? /\.(?=\d{3})/g : /,(?=\d{3})/g, '').replace(',', '.');
  };

  return (cell) => {
    if (!cell || BLANK.test(cell.text)) return undefined;
    const [, digits, exponent = '', unit] = QUANTITY.exec(cell.text.normalize('NFKC')) ?? [];
    const value =
      digits === undefined ? NaN : Number(toPlain(digits.replace(/[\s'’]/g, ''), cell) + exponent);
    if (!(value < 1e20)) {
      refuse(
        cell.where(),
        `${quote(cell.text)} is not a ${measure.name}; write one like 38 or 38.5 ${measure.unit}`,
      );
    }
    try {
      return value === 0
        ? 0
        : measure.parse(`${Number(value.toFixed(6))}${unit || cell.unit || measure.unit}`);
    } catch (error) {
      if (error instanceof TawaError) refuse(cell.where(), error.message);
      throw error;
    }
  };
}

function lastMark(digits: string): string | undefined {
  return /[.,](?=[^.,]*$)/.exec(digits)?.[0];
}
