/** Lists of pairs whose header names the columns, as `source,target,bits_per_second,rtt`. */
import { quote } from '../../input/index.js';
import type { Measure } from './numbers.js';
import { refuse, type Row, type ZoneTable } from './table.js';

const FROM = /\b(from|source|src|origin|sender|sending|client|region ?(1|a)|zone ?(1|a))\b/;
const TO = /\b(to|target|destination|dest|dst|receiver|receiving|server|region ?(2|b)|zone ?(2|b))\b/;
/** Beside a column of targets, this is that of the sources. */
const PLACE = /^(region|zone|city|location|name)$/;
/** Figures that are not the typical value. */
const EXTREME =
  /\b(min|max|minimum|maximum|mdev|std|stdev|stddev|jitter|loss|count|samples|p ?(?!50\b)\d+)\b/;
/** Best first. */
const TYPICAL = [/\b(median|p ?50)\b/, /\b(avg|average|mean)\b/];
const ONE_WAY = /\b(one ?way|owd)\b/;

/** `rttMs`, `RTT (ms)` and `rtt_ms` all give `rtt ms`. */
export function wordsOf(heading: string): string {
  return heading
    .normalize('NFKC')
    .replace(/(?<=[a-z]{2})(?=[A-Z])/g, ' ')
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, ' ')
    .trim();
}

export interface PairHeader {
  readonly at: number;
  readonly row: Row;
  readonly from: number;
  readonly to: number;
}

/** A matrix may have "from/to" in its corner, but not in two cells. */
export function findPairHeader(
  rows: readonly Row[],
  fits = (_header: PairHeader): boolean => true,
): PairHeader | undefined {
  for (const [at, row] of rows.entries()) {
    const words = row.cells.map(wordsOf);
    const to = words.findIndex((text) => TO.test(text) && !FROM.test(text));
    const named = words.findIndex((text) => FROM.test(text) && !TO.test(text));
    const from = named >= 0 ? named : words.findIndex((text) => PLACE.test(text));
    const header = { at, row, from, to };
    if (from >= 0 && to >= 0 && words.filter(Boolean).length > 2 && fits(header)) return header;
  }
  return undefined;
}

export function readPairs(
  rows: readonly Row[],
  header: PairHeader,
  table: ZoneTable,
  measure: Measure,
): ZoneTable {
  const column = findValues(header, measure);
  const heading = header.row.cells[column] ?? '';
  if (ONE_WAY.test(wordsOf(heading))) {
    refuse(
      header.row.where(),
      `${quote(heading)} holds one-way delays; double them, and call the column rtt`,
    );
  }
  const unit = unitOf(heading, measure);
  for (const { cells, where } of rows.slice(header.at + 1)) {
    const [from, to, text = ''] = [cells[header.from], cells[header.to], cells[column]];
    if (from && to && text !== heading) table.set(table.name(from), table.name(to), { text, unit, where });
  }
  return table;
}

/**
 * A list of just three columns is read without its header, and must go on giving the same values, since an epoch's
 * hash covers them. Says so if the header means something else.
 */
export function doubtAbout({ row, from, to }: PairHeader, measure: Measure): string | undefined {
  const heading = row.cells.find((cell, column) => cell !== '' && column !== from && column !== to) ?? '';
  const isOther =
    (unitOf(heading, measure) ?? measure.unit) !== measure.unit || ONE_WAY.test(wordsOf(heading));
  if (!isOther) return undefined;
  return `${row.where()}: bare numbers under ${quote(heading)} count as a ${measure.name} in ${measure.unit}; if that is wrong, convert them and rename the column`;
}

function unitOf(heading: string, { units }: Measure): string | undefined {
  return units.find(([pattern]) => pattern.test(wordsOf(heading)))?.[1];
}

function findValues({ row, from, to }: PairHeader, measure: Measure): number {
  const others = [...row.cells.keys()].filter(
    (column) => row.cells[column] && column !== from && column !== to,
  );
  const words = (column: number): string => wordsOf(row.cells[column] ?? '');
  const rank = (column: number): number => TYPICAL.findIndex((pattern) => pattern.test(words(column)));
  const usable = others.filter((column) => !EXTREME.test(words(column)));
  const groups = [
    usable.filter((column) => measure.headings.test(words(column))),
    usable.filter((column) => unitOf(row.cells[column] ?? '', measure) === measure.unit),
    usable.filter((column) => TYPICAL.some((pattern) => words(column).replace(pattern, '') === '')),
    others.length === 1 ? others : [],
  ];
  const fitting = groups.find((group) => group.length > 0) ?? [];
  const best = [0, 1, -1].map((level) => fitting.filter((column) => rank(column) === level));
  const [first, second] = best.find((group) => group.length > 0) ?? [];
  if (first !== undefined && second === undefined) return first;
  const listed = (columns: readonly number[]): string =>
    columns
      .slice(0, 8)
      .map((column) => quote(row.cells[column] ?? ''))
      .join(', ');
  return refuse(
    row.where(),
    first === undefined
      ? `none of the columns ${listed(others)} names the typical ${measure.name}; call one ${measure.heading}`
      : `the columns ${listed(fitting)} could each be the ${measure.name}; keep one`,
  );
}
