import { printable, type Source, suggest } from '../../input/index.js';
import { present } from '../../runtime/index.js';
import { leastBy } from '../collections/index.js';
import { type Measure, numberReader, ROUND_TRIP } from './numbers.js';
import { refuse, type ZoneTable } from './table.js';

export type Warn = (message: string) => void;

/**
 * The values between the given zones. Where the two directions differ, their mean counts; where the table has one,
 * it stands for both. A zone's own value is zero unless given.
 */
export function matrixOf(
  table: ZoneTable,
  measure: Measure,
  zones: Source,
  names: readonly string[],
  warn: Warn,
): number[][] {
  const read = numberReader(table, measure);
  const keys = names.map(
    (name) =>
      table.find(name) ??
      zones.fail(
        [name],
        `the table at ${table.where} lacks this zone; ${suggest(name, [...table.names.values()])}`,
      ),
  );
  const between = (from: string, to: string): number | undefined => {
    const [there, back] = [read(table.get(from, to)), read(table.get(to, from))];
    return there && back ? (there + back) / 2 : there || back || (there ?? back);
  };

  const valueOf = (from: string, to: string): number => {
    const value = between(from, to);
    if (value || from === to) return value ?? 0;
    const where = table.get(from, to)?.where() ?? table.whereRow(from) ?? table.whereRow(to) ?? table.where;
    const gap = `the ${measure.name} from ${table.pair(from, to)}`;
    if (value === undefined) refuse(where, `${gap} is missing; add it, in either direction`);
    if (measure !== ROUND_TRIP) return 0;
    // Published tables have zeros for pairs that were never measured.
    const detourOver = (via: string): number =>
      (between(from, via) || Infinity) + (between(via, to) || Infinity);
    const via = present(leastBy(table.names.keys(), detourOver));
    if (detourOver(via) === Infinity) return 0;
    const estimate = `${measure.round(detourOver(via))} ms, the way over ${table.names.get(via)}`;
    warn(
      printable(`${where}: ${gap} is 0, so it counts as unmeasured and as ${estimate}; fill in the real one`),
    );
    return Math.min(measure.most, detourOver(via));
  };

  const upper = keys.map((from, row) => keys.slice(row).map((to) => measure.round(valueOf(from, to))));
  return keys.map((_, row) =>
    keys.map((__, column) => present(upper[Math.min(row, column)]?.[Math.abs(row - column)])),
  );
}
