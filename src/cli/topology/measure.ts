import { quote } from '../../input/index.js';
import type { RoundTrips } from '../../node/api/types.js';
import { present, TawaError } from '../../runtime/index.js';
import { zoneKey } from '../../topology/index.js';
import { type NodeOptions, withNode } from '../terminal/index.js';
import { writeResult } from './files.js';

/** Undefined where no pair of members answered. */
export interface Measured {
  readonly zones: readonly string[];
  readonly rttMs: readonly (readonly (number | undefined)[])[];
}

interface Options extends NodeOptions {
  readonly output?: string;
  readonly json?: boolean;
}

export function measure(options: Options): Promise<void> {
  return withNode(options, async (client) => {
    const { epoch, roundTrips } = await client.measureRoundTrips();
    const { members } = await client.epoch(epoch);
    const table = tabulate(
      members.map((member) => member.zone),
      roundTrips,
    );
    await report(table, options);
  });
}

async function report(table: Measured, options: Options): Promise<void> {
  const gaps = table.zones.flatMap((from, row) =>
    table.zones.flatMap((to, column) =>
      row < column && table.rttMs[row]?.[column] === undefined ? `${quote(from)} to ${quote(to)}` : [],
    ),
  );
  const isJson = options.json ?? options.output?.endsWith('.json');
  // A table with gaps must not replace a good one.
  await writeResult(isJson ? toJson(table) : toCsv(table), gaps.length > 0 ? undefined : options.output);
  if (gaps.length === 0) return;
  const listed = `${gaps.slice(0, 5).join(', ')}${gaps.length > 5 ? ` and ${gaps.length - 5} more` : ''}`;
  const kept = options.output === undefined ? '' : `, so ${options.output} was not written`;
  throw new TawaError(
    'unavailable',
    `no members answered from ${listed}${kept}; check that they are running`,
  );
}

/** The median of the samples between each two zones, in both directions. */
export function tabulate(zoneOfEach: readonly string[], roundTrips: RoundTrips['roundTrips']): Measured {
  const names = new Map<string, string>();
  for (const zone of zoneOfEach) if (!names.has(zoneKey(zone))) names.set(zoneKey(zone), zone);
  const keys = [...names.keys()];
  const samples = keys.map(() => keys.map((): number[] => []));
  const indexOf = (member: number): number => keys.indexOf(zoneKey(zoneOfEach[member] ?? ''));
  for (const { from, to, milliseconds } of roundTrips) {
    samples[indexOf(from)]?.[indexOf(to)]?.push(milliseconds);
    samples[indexOf(to)]?.[indexOf(from)]?.push(milliseconds);
  }
  const median = (values: number[]): number | undefined => {
    if (values.length === 0) return undefined;
    const middle = present(values.sort((left, right) => left - right)[(values.length - 1) >> 1]);
    // Zero would read as a pair that was never measured.
    return Math.max(0.01, Number(middle.toFixed(2)));
  };
  return { zones: [...names.values()], rttMs: samples.map((row) => row.map(median)) };
}

export function toCsv({ zones, rttMs }: Measured): string {
  const cell = (name: string): string => {
    const inert = /^[=+\-@]/.test(name) ? `'${name}` : name;
    return /[",;|\s]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
  };
  const rows = [['', ...zones.map(cell)], ...zones.map((zone, row) => [cell(zone), ...present(rttMs[row])])];
  return rows.map((row) => `${row.join(',')}\n`).join('');
}

export function toJson({ zones, rttMs }: Measured): string {
  const rowOf = (row: number): object =>
    Object.fromEntries(zones.map((zone, column) => [zone, rttMs[row]?.[column] ?? null]));
  return `${JSON.stringify({ data: Object.fromEntries(zones.map((zone, row) => [zone, rowOf(row)])) }, undefined, 2)}\n`;
}
