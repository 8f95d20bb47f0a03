import { dirname, isAbsolute, join } from 'node:path';
import { z } from 'zod';
import { parseYaml, type Source } from '../../input/index.js';
import { TawaError } from '../../runtime/index.js';
import { readDocument, readMapping, readRows } from './documents.js';
import { readDelimited, type Wanted } from './grid.js';
import { matrixOf, type Warn } from './matrix.js';
import { type Measure, numberReader } from './numbers.js';
import type { TableSetting } from './schema.js';
import { matcherOf, ZoneTable } from './table.js';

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
  const wanted = { names, measure, warn, isZone: matcherOf(names) };
  return matrixOf(loadTable(setting, wanted, readRelative), measure, zones, names, warn);
}

function loadTable(setting: Source, wanted: Wanted, readRelative: ReadRelative): ZoneTable {
  const value = setting.value as TableSetting;
  if (Array.isArray(value)) return readRows(setting, wanted);
  if (typeof value !== 'string') return readMapping(setting, wanted);
  if (value.trim().includes('\n')) {
    return readDelimited(value, (line) => `${setting.describe([])}, row ${line}`, wanted);
  }
  const { fileName, text } = readNamedFile(setting, readRelative);
  if (!/^\s*(\{|\[\s*[[{])/.test(text) && !/\.(json|ya?ml)$/i.test(fileName)) {
    return readDelimited(text, (line) => `${fileName}:${line}`, wanted);
  }
  const lines = text.trimEnd().split('\n');
  const isJsonLines = lines.length > 1 && lines.every((line) => line.startsWith('{') && line.endsWith('}'));
  return readDocument(
    parseYaml(isJsonLines ? `[${lines.join(',\n')}]` : text, fileName, z.unknown()),
    wanted,
  );
}
