/** Figures as people read them. */

/** Three significant digits, but never fewer than the whole part has. A dash for no figure. */
export function formatNumber(value: number | null | undefined): string {
  if (value === null || value === undefined) return '-';
  return value.toLocaleString(
    'en-US',
    value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 },
  );
}

function scaled(value: number | null | undefined, units: readonly string[]): string {
  if (value === null || value === undefined) return '-';
  const step = Math.max(0, Math.min(units.length - 1, Math.floor(Math.log10(value) / 3)));
  return `${formatNumber(value / 1000 ** step)} ${units[step]}`;
}

export function formatMs(ms: number | null | undefined): string {
  return scaled(ms, ['ms', 's']);
}

export function formatBytes(bytes: number | null | undefined): string {
  return scaled(bytes, ['B', 'KB', 'MB', 'GB']);
}

export function formatRate(bitsPerSecond: number | null | undefined): string {
  return scaled(bitsPerSecond, ['bit/s', 'kbit/s', 'Mbit/s', 'Gbit/s']);
}

/** Rounds down, so that 100% means all. */
export function formatPercent(share: number | null | undefined): string {
  return share === null || share === undefined ? '-' : `${Math.floor(share * 10_000 + 1e-9) / 100}%`;
}

/** The first column is aligned left and the others right. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[column] ?? 0) : cell.padStart(widths[column] ?? 0);
  return rows.map((row) => `${row.map(pad).join('  ').trimEnd()}\n`).join('');
}
