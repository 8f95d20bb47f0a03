/** Tables in JSON or YAML: nested mappings, lists of rows or of records, or names beside a matrix. */
import { quote, type Source } from '../../input/index.js';
import { findPairHeader, readPairs, wordsOf } from './columns.js';
import { readGrid, type Wanted } from './grid.js';
import { nestedTable } from './schema.js';
import { type Row, ZoneTable } from './table.js';

type Fields = Readonly<Record<string, unknown>>;

/** More than any published table has, and few enough to give every record a cell for each. */
const MAX_FIELDS = 64;

const isMapping = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const isScalar = (value: unknown): boolean => typeof value !== 'object' || value === null;
const isListOf = (value: unknown, test: (item: unknown) => boolean): value is unknown[] =>
  Array.isArray(value) && value.length > 0 && value.every(test);
const isMappingOfMappings = (value: unknown): boolean =>
  isMapping(value) && Object.values(value).some(isMapping);

export function readDocument(source: Source, wanted: Wanted): ZoneTable {
  const { value } = source;
  if (isListOf(value, Array.isArray)) return readRows(source, wanted);
  if (isListOf(value, isMapping)) return readRecords(source, recordsIn(source), wanted);
  if (!isMapping(value))
    return source.fail([], 'found no table; expected a mapping of zones, or a list of pairs');
  // CloudPing keeps its table under "data", beside notes on how it was measured.
  if (isMappingOfMappings(value.data)) return readMapping(source.at('data'), wanted);
  const keysOf = (test: (part: unknown) => boolean): string[] =>
    source.keys().filter((key) => test(value[key]));
  const [key, rival] = keysOf(
    (part) => isListOf(part, Array.isArray) || isListOf(part, isMapping) || isMappingOfMappings(part),
  );
  const namesZones = keysOf(isMapping).some((name) => wanted.isZone(name));
  if (key === undefined || namesZones) return readMapping(source, wanted);
  const named = keysOf((part) => !isScalar(part)).filter((name) =>
    wanted.measure.headings.test(wordsOf(name)),
  );
  const chosen = rival === undefined ? key : named.length === 1 ? named[0] : undefined;
  if (chosen === undefined) {
    return source.fail([rival ?? key], `this and ${quote(key)} could each be the table; keep one`);
  }
  const [names, others] = keysOf((part) => isListOf(part, (name) => typeof name === 'string'));
  if (names === undefined || others !== undefined || !isListOf(value[chosen], Array.isArray))
    return readDocument(source.at(chosen), wanted);
  return readBareRows(source.at(chosen), value[names] as string[]);
}

/** From zone to zone to a value, or to several figures of which one is typical. */
export function readMapping(source: Source, wanted: Wanted): ZoneTable {
  const rows = Object.entries(source.value as Fields);
  if (rows.some(([, row]) => isMappingOfMappings(row))) {
    const records = rows.flatMap(([from, row]) =>
      Object.entries(isMapping(row) ? row : {}).map(([to, figures]) => ({
        fields: { ...(isMapping(figures) ? figures : {}), from, to },
        where: () => source.describe([from, to]),
      })),
    );
    return readRecords(source, records, wanted);
  }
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
export function readRows(source: Source, wanted: Wanted): ZoneTable {
  const grid = rowsOf(source);
  const table = new ZoneTable(source.describe([]));
  if (grid.length !== wanted.names.length) return readGrid(grid, table, wanted);
  for (const name of wanted.names) table.name(name);
  const hasNames = grid.some(({ cells }) => cells.some((text) => /^\p{L}/u.test(text) && table.find(text)));
  return hasNames ? readGrid(grid, table, wanted) : readBareRows(source, wanted.names);
}

function readBareRows(source: Source, names: readonly string[]): ZoneTable {
  const table = new ZoneTable(source.describe([]));
  const keys = names.map((name) => table.name(name));
  const grid = rowsOf(source);
  if (grid.length !== names.length) source.fail([], `has ${grid.length} rows for ${names.length} zones`);
  grid.forEach(({ cells, where }, row) => {
    if (cells.length > names.length) source.fail([row], `has more values than the ${names.length} zones`);
    cells.forEach((text, column) => table.set(keys[row] ?? '', keys[column] ?? '', { text, where }));
  });
  return table;
}

function rowsOf(source: Source): Row[] {
  return (source.value as unknown[][]).map((row, at) => ({
    cells: row.map(textOf),
    where: () => source.describe([at]),
  }));
}

interface PairRecord {
  readonly fields: Fields;
  where(): string;
}

/** A record that holds a list of records, as one source with its targets, stands for each of them. */
function recordsIn(source: Source): PairRecord[] {
  return (source.value as Fields[]).flatMap((fields, at) => {
    const key = Object.keys(fields).find((name) => isListOf(fields[name], isMapping));
    if (key === undefined) return { fields, where: () => source.describe([at]) };
    const shared = Object.fromEntries(Object.entries(fields).slice(0, MAX_FIELDS));
    return (fields[key] as Fields[]).map((inner, index) => ({
      fields: { ...shared, ...inner },
      where: () => source.describe([at, key, index]),
    }));
  });
}

function readRecords(source: Source, records: readonly PairRecord[], { measure }: Wanted): ZoneTable {
  const scalarKeys = ({ fields }: PairRecord): string[] =>
    Object.keys(fields).filter((key) => isScalar(fields[key]));
  const keys = [...new Set(records.flatMap(scalarKeys))];
  if (keys.length > MAX_FIELDS)
    source.fail([], `found no table; its records have more than ${MAX_FIELDS} different keys`);
  const heading: Row = { cells: keys, where: () => source.describe([]) };
  const header = findPairHeader([heading]);
  if (!header)
    return source.fail([], `found no table; each record needs the keys from, to and ${measure.heading}`);
  const rows = records.map(({ fields, where }) => ({ cells: keys.map((key) => textOf(fields[key])), where }));
  return readPairs([heading, ...rows], header, new ZoneTable(source.describe([])), measure);
}

function textOf(value: unknown): string {
  return String(value ?? '').trim();
}
