import type { BenchResult, Mode } from './types.js';

/** A column for each field of the JSON output, with nested ones named as in `commitLatencyMs.p50`. */
export function formatCsv(mode: Mode, results: readonly BenchResult[]): string {
  const rows = results.map(({ batches, load, offered, receiptLatencyMs, ...released }) => {
    // These come last, so that a script which counts the columns of release 0.1.0 still finds them.
    const later = { batches, load, offered, receiptLatencyMs: receiptLatencyMs ?? { p50: null, p99: null } };
    return new Map(flatten({ mode, ...released, ...later }));
  });
  const headings = [...new Set(rows.flatMap((row) => [...row.keys()]))];
  const lines = [headings, ...rows.map((row) => headings.map((heading) => row.get(heading) ?? ''))];
  return lines.map((cells) => `${cells.map(quoted).join(',')}\n`).join('');
}

function flatten(fields: object, prefix = ''): [string, string][] {
  return Object.entries(fields).flatMap(([key, value]: [string, unknown]): [string, string][] => {
    if (Array.isArray(value)) return [[prefix + key, value.join(' ')]];
    if (typeof value === 'object' && value !== null) return flatten(value, `${prefix}${key}.`);
    return [[prefix + key, String(value ?? '')]];
  });
}

function quoted(cell: string): string {
  return /[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}
