import { parse } from 'csv-parse/sync';
import { quote } from '../../input/index.js';
import { present } from '../../runtime/index.js';
import { leastBy } from '../collections/index.js';
import { zoneKey } from '../model/index.js';
import { refuse, ZoneTable } from './table.js';

export interface Row {
  readonly cells: readonly string[];
  where(): string;
}

/** In the order that settles a tie. */
const DELIMITERS = ['\t', ';', ',', '|', ' '];
/** The header stands within this many rows that are not empty. */
const MAX_TITLE_ROWS = 30;
/** Enough of a file to tell its delimiter. */
const SAMPLE_CHARACTERS = 64_000;

const isNumeric = (text: string): boolean => /^[\d.,]+\s*[a-zµ/]*$/i.test(text);

/** Reads delimited text with whichever delimiter brings out the most names of zones. */
export function readDelimited(
  text: string,
  where: (line: number) => string,
  wanted: readonly string[],
): ZoneTable {
  const head = text.slice(0, SAMPLE_CHARACTERS);
  const rowsOf = (body: string, delimiter: string): Row[] => splitRows(body, delimiter, where);
  const delimiter = present(leastBy(DELIMITERS, (each) => -findHeader(rowsOf(head, each), wanted).score));
  return readGrid(rowsOf(text, delimiter), new ZoneTable(where(1), delimiter === ';'), wanted);
}

function splitRows(text: string, delimiter: string, where: (line: number) => string): Row[] {
  const rows: Row[] = [];
  parse(delimiter === ' ' ? text.replace(/^ +| (?= )| (?=ms\b)/gm, '') : text, {
    delimiter,
    relax_column_count: true,
    relax_quotes: true,
    skip_records_with_error: true,
    on_record: (cells, { lines }) => {
      rows.push({ cells: cells.map(cleaned), where: () => where(lines) });
      return null;
    },
  });
  return rows.filter(({ cells }) => cells.some((cell) => cell !== ''));
}

/** Without padding, invisible characters, and the quotes or marks that keep a spreadsheet from reading a formula. */
function cleaned(cell: string): string {
  const bare = cell.replace(/\p{Cf}/gu, '').trim();
  return bare
    .replace(/^=?"(.*)"$/s, '$1')
    .replace(/^'(?=[=+\-@\d])/, '')
    .trim();
}

/** The header is the row that names the most zones: those that are wanted, and those that start other rows. */
function findHeader(rows: readonly Row[], wanted: readonly string[]): { at: number; score: number } {
  const labels = rows.map(({ cells }) => zoneKey(cells.find((cell) => cell !== '') ?? ''));
  const lastUse = new Map(labels.map((label, at) => [label, at]));
  const known = new Set(wanted.map(zoneKey));
  const scored = rows.slice(0, Math.min(MAX_TITLE_ROWS, rows.length - 1)).map(({ cells }, at) => {
    const keys = [...new Set(cells.map(zoneKey))];
    const names = keys.filter((key) => known.has(key) || (!isNumeric(key) && (lastUse.get(key) ?? -1) > at));
    return { at, score: cells.length > 1 || (rows[at + 1]?.cells.length ?? 0) > 1 ? names.length : 0 };
  });
  return leastBy(scored, ({ score }) => -score) ?? { at: 0, score: 0 };
}

/** Takes a matrix with the names in its first row and column, or a list of rows `from, to, value`. */
export function readGrid(rows: readonly Row[], table: ZoneTable, wanted: readonly string[]): ZoneTable {
  if (isListOfPairs(rows)) {
    for (const { cells, where } of rows) {
      const [from, to, text = ''] = cells.filter((cell) => cell !== '');
      if (from && to && /\d/.test(text)) table.set(table.name(from), table.name(to), { text, where });
    }
    return table;
  }
  const { at, score } = findHeader(rows, wanted);
  const header = rows[at];
  if (!header || score === 0) {
    return refuse(
      table.where,
      'found no table; put the names of the zones in the first row and the first column',
    );
  }
  const body = rows.slice(at + 1).filter(({ cells }) => cells.join() !== header.cells.join());
  const labelColumn = findLabelColumn(header, body);
  const labels = new Set(body.map(({ cells }) => zoneKey(cells[labelColumn] ?? '')));
  if (
    !header.cells.some((name) => isNumeric(name)) &&
    [...labels].every((label) => label === '' || isNumeric(label))
  ) {
    refuse(header.where(), 'the rows have no names; put the names of the zones in the first column too');
  }
  // Some tools leave out the corner, so that the header starts one cell early.
  const corner = header.cells[labelColumn] ?? '';
  const lacksCorner = corner !== '' && labels.has(zoneKey(corner));
  const columns = (lacksCorner ? ['', ...header.cells] : header.cells).map((name, column) =>
    column !== labelColumn && name !== '' ? table.name(name) : undefined,
  );
  for (const { cells, where } of body) {
    const label = cells[labelColumn] ?? '';
    if (label === '') continue;
    const from = table.name(label);
    cells.forEach((text, column) => {
      const to = columns[column];
      if (to !== undefined) table.set(from, to, { text, where });
      else if (column > labelColumn && isNumeric(text)) {
        const fix = 'with decimal commas, separate the cells with semicolons';
        refuse(where(), `${quote(text)} stands in a column that has no name; ${fix}`);
      }
    });
  }
  return table;
}

/** The column that repeats the most names of the header. */
function findLabelColumn(header: Row, body: readonly Row[]): number {
  const names = new Set(header.cells.filter((cell) => cell !== '').map(zoneKey));
  const first = Math.max(0, body[0]?.cells.findIndex((cell) => cell !== '') ?? 0);
  const matches = (column: number): number =>
    body.slice(0, MAX_TITLE_ROWS).filter(({ cells }) => names.has(zoneKey(cells[column] ?? ''))).length;
  return present(leastBy([first, ...header.cells.keys()], (column) => -matches(column)));
}

function isListOfPairs(rows: readonly Row[]): boolean {
  const pairs = rows.filter(({ cells }) => {
    const filled = cells.filter((cell) => cell !== '');
    const isName = (text = ''): boolean =>
      /\p{L}/u.test(text) && !isNumeric(text) && !/^(n\/?a|x)$/i.test(text);
    return filled.length === 3 && isName(filled[0]) && isName(filled[1]) && isNumeric(present(filled[2]));
  });
  return pairs.length * 2 >= rows.length && pairs.length > 0;
}
