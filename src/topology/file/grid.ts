import { parse } from 'csv-parse/sync';
import { printable, quote } from '../../input/index.js';
import { present } from '../../runtime/index.js';
import { leastBy } from '../collections/index.js';
import { zoneKey } from '../model/index.js';
import { doubtAbout, findPairHeader, type PairHeader, readPairs } from './columns.js';
import { tablesIn, withoutMarkup } from './markdown.js';
import type { Warn } from './matrix.js';
import type { Measure } from './numbers.js';
import { refuse, type Row, ZoneTable } from './table.js';

/** What a table is read for. */
export interface Wanted {
  readonly names: readonly string[];
  readonly measure: Measure;
  readonly warn: Warn;
  isZone(name: string): boolean;
}

/** In the order that settles a tie. */
const DELIMITERS = ['\t', ';', ',', '|', ' '];
/** The header stands within this many rows that are not empty. */
const MAX_TITLE_ROWS = 30;
/** Enough of a file to tell its delimiter. */
const SAMPLE_CHARACTERS = 64_000;

const isNumeric = (text: string): boolean => /^[\d.,]+\s*[a-zµ/]*$/i.test(text);
const isName = (text = ''): boolean => /\p{L}/u.test(text) && !isNumeric(text) && !/^(n\/?a|x)$/i.test(text);

/** Reads a page's Markdown tables, or delimited text with whichever delimiter brings out the most names. */
export function readDelimited(given: string, where: (line: number) => string, wanted: Wanted): ZoneTable {
  if (/^\s*<(!doctype|\?xml|html|table|div)\b/i.test(given)) {
    refuse(where(1), 'this is a web page; paste its table into a spreadsheet, and save that as CSV');
  }
  const text = given.replace(/[│┃║]/g, '|');
  const tables = tablesIn(text)
    .map((table) => splitRows(table.text, '|', (line) => where(table.offset + line)))
    .filter((rows) => rows.some(({ cells }) => cells.some(wanted.isZone)) && scoreOf(rows, wanted) > 0);
  if (tables.length > 0)
    return tables.reduce((table, rows) => readGrid(rows, table, wanted), new ZoneTable(where(1)));

  const head = text.slice(0, SAMPLE_CHARACTERS);
  const rowsOf = (body: string, delimiter: string): Row[] => splitRows(body, delimiter, where);
  const isDrawn = text !== given || /^\+[-=]+\+.*\n\|/m.test(head);
  const candidates = isDrawn ? DELIMITERS.filter((each) => each !== ' ') : DELIMITERS;
  const delimiter = present(leastBy(candidates, (each) => -scoreOf(rowsOf(head, each), wanted)));
  return readGrid(rowsOf(text, delimiter), new ZoneTable(where(1), delimiter === ';'), wanted);
}

/** How much these rows look like a table. A header of pairs counts for little, since a title may read like one. */
function scoreOf(rows: readonly Row[], { names }: Wanted): number {
  return findHeader(rows, names).score + (findPairHeader(rows.slice(0, MAX_TITLE_ROWS)) ? 0.5 : 0);
}

/** Only if it names no zone, and most rows below it have two names where it says. */
function pairHeaderOf(rows: readonly Row[], { isZone }: Wanted): PairHeader | undefined {
  return findPairHeader(rows.slice(0, MAX_TITLE_ROWS), ({ at, row, from, to }) => {
    if (row.cells.some(isZone)) return false;
    const sample = rows.slice(at + 1, at + 1 + MAX_TITLE_ROWS);
    return sample.filter(({ cells }) => isName(cells[from]) && isName(cells[to])).length * 2 > sample.length;
  });
}

function splitRows(text: string, delimiter: string, where: (line: number) => string): Row[] {
  const rows: Row[] = [];
  parse(delimiter === ' ' ? text.replace(/^ +| (?= )| (?=ms\b)/gm, '') : text, {
    delimiter,
    relax_column_count: true,
    relax_quotes: true,
    skip_records_with_error: true,
    on_record: (cells, { lines }) => {
      const plain = delimiter === '|' ? cells.map(withoutMarkup) : cells;
      rows.push({ cells: plain.map(cleaned), where: () => where(lines) });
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

/** Takes a matrix with the names in its first row and column, rows of `from, to, value`, or named columns. */
export function readGrid(rows: readonly Row[], table: ZoneTable, wanted: Wanted): ZoneTable {
  const pairHeader = pairHeaderOf(rows, wanted);
  if (isListOfPairs(rows)) {
    const doubt = pairHeader && doubtAbout(pairHeader, wanted.measure);
    if (doubt) wanted.warn(printable(doubt));
    for (const { cells, where } of rows) {
      const [from, to, text = ''] = cells.filter((cell) => cell !== '');
      if (from && to && /\d/.test(text)) table.set(table.name(from), table.name(to), { text, where });
    }
    return table;
  }
  if (pairHeader) return readPairs(rows, pairHeader, table, wanted.measure);
  refuseOtherLists(rows, wanted);
  const { at, score } = findHeader(rows, wanted.names);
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

/** Names what the rows are instead, if none of them can be a matrix's header: one with a zone and no figure. */
function refuseOtherLists(rows: readonly Row[], { measure, isZone }: Wanted): void {
  const sample = rows.slice(0, 2 * MAX_TITLE_ROWS).map(({ cells }) => cells.filter((cell) => cell !== ''));
  const isFigure = (cell: string): boolean => isNumeric(cell) && !isZone(cell);
  const [first] = rows;
  if (!first || sample.some((cells) => cells.some(isZone) && !cells.some(isFigure))) return;
  const most = (test: (cells: readonly string[]) => boolean): boolean =>
    sample.filter(test).length * 2 > sample.length;
  if (findPairHeader([first])) {
    refuse(first.where(), 'the rows below this header do not name two zones each; give names, not numbers');
  }
  if (most(([name, ...values]) => isName(name) && values.length > 1 && values.every(isFigure))) {
    refuse(
      first.where(),
      'each row names one zone, and the columns name none; name the other zone of each pair',
    );
  }
  if (most(([from, to, ...values]) => isName(from) && isName(to) && values.filter(isFigure).length > 1)) {
    refuse(
      first.where(),
      `these pairs have several values; add a header that names from, to and ${measure.heading}`,
    );
  }
  if (
    sample.length > 2 &&
    most((cells) => cells.length === 2 && isName(cells[0]) && isFigure(cells[1] ?? ''))
  ) {
    refuse(
      first.where(),
      `this list has one ${measure.name} for each zone, as seen from one place; give one for each pair`,
    );
  }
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
    return filled.length === 3 && isName(filled[0]) && isName(filled[1]) && isNumeric(present(filled[2]));
  });
  return pairs.length * 2 >= rows.length && pairs.length > 0;
}
