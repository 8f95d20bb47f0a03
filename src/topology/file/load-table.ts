import { dirname, isAbsolute, join } from 'node:path';
import { z } from 'zod';
import { parseYaml, type Source } from '../../input/index.js';
import { TawaError } from '../../runtime/index.js';
import { readDelimited, readGrid } from './grid.js';
import { matrixOf, type Warn } from './matrix.js';
import { type Measure, numberReader } from './numbers.js';
import { nestedTable, type TableSetting } from './schema.js';
import { ZoneTable } from './table.js';

/** Reads a file by its path from the folder of the file that names it. */
export type ReadRelative = (path: string) => string;

export interface Surroundings {
  readonly readRelative: ReadRelative;
  readonly warn: Warn;
}

const SINGLE_VALUE = /^\s*-?[\d.,]+\s*[\p{L}]*(\/s)?\s*$/u;

/** Reads the file that `source` names. If that fails, the message also says where it was named. */
export function readNamedFile(
  source: Source,
  readRelative: ReadRelative,
): { path: string; fileName: string; text: string } {
  const path = String(source.value).trim().replaceAll('\\', '/');
  const fileName = isAbsolute(path) ? path : join(dirname(source.fileName), path);
  try {
    return { path, fileName, text: readRelative(path) };
  } catch (error) {
    if (error instanceof TawaError) source.fail([], error.message);
    throw error;
  }
}

/** The matrix that a `latency` or `bandwidth` setting gives, in any of its forms. */
export function loadMatrix(
  setting: Source,
  measure: Measure,
  zones: Source,
  { readRelative, warn }: Surroundings,
): number[][] {
  const value = setting.value as TableSetting;
  const names = zones.keys();
  if (typeof value === 'number' || (typeof value === 'string' && SINGLE_VALUE.test(value))) {
    const where = setting.describe([]);
    const single = numberReader(
      new ZoneTable(where),
      measure,
    )({ text: String(value).trim(), where: () => where });
    return names.map(() => names.map(() => measure.round(single ?? 0)));
  }
  return matrixOf(loadTable(setting, names, readRelative), measure, zones, names, warn);
}

function loadTable(setting: Source, names: readonly string[], readRelative: ReadRelative): ZoneTable {
  const value = setting.value as TableSetting;
  if (Array.isArray(value)) return readRows(setting, value, names);
  if (typeof value !== 'string') return readNested(setting);
  if (value.trim().includes('\n')) {
    return readDelimited(value, (line) => `${setting.describe([])}, row ${line}`, names);
  }
  const { fileName, text } = readNamedFile(setting, readRelative);
  if (!/^\s*\{/.test(text) && !/\.(json|ya?ml)$/i.test(fileName)) {
    return readDelimited(text, (line) => `${fileName}:${line}`, names);
  }
  const file = parseYaml(text, fileName, z.record(z.string(), z.unknown()));
  // CloudPing keeps its table under "data", beside notes on how it was measured.
  const isWrapped = Object.values(file.value.data ?? {}).some(
    (row) => typeof row === 'object' && row !== null,
  );
  return readNested(isWrapped ? file.at('data') : file);
}

function readNested(source: Source): ZoneTable {
  const table = new ZoneTable(source.describe([]));
  for (const [from, row] of Object.entries(source.check(nestedTable).value)) {
    const key = table.name(from);
    for (const [to, value] of Object.entries(row ?? {})) {
      table.set(key, table.name(to), { text: textOf(value), where: () => source.describe([from, to]) });
    }
  }
  return table;
}

/** Rows with names, as in a spreadsheet, or bare rows in the order of the zones. */
function readRows(
  source: Source,
  rows: readonly (readonly unknown[])[],
  names: readonly string[],
): ZoneTable {
  const table = new ZoneTable(source.describe([]));
  const grid = rows.map((row, at) => ({ cells: row.map(textOf), where: () => source.describe([at]) }));
  if (rows.length !== names.length) return readGrid(grid, table, names);
  const keys = names.map((name) => table.name(name));
  if (grid.some(({ cells }) => cells.some((text) => /^\p{L}/u.test(text) && table.find(text)))) {
    return readGrid(grid, table, names);
  }
  grid.forEach(({ cells, where }, row) => {
    if (cells.length > names.length) source.fail([row], `has more values than the ${names.length} zones`);
    cells.forEach((text, column) => table.set(keys[row] ?? '', keys[column] ?? '', { text, where }));
  });
  return table;
}

function textOf(value: unknown): string {
  return String(value ?? '').trim();
}
