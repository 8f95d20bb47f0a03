/** In docs/limits.md a figure links to its file, and the link's title names its constant. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { LOG_LIMITS } from '../../src/hotstuff/index.js';
import { LIMITS } from '../../src/overlay/index.js';

const PAGE = readFileSync('docs/limits.md', 'utf8');
const UNITS = { '': 1, bytes: 1, KiB: 2 ** 10, MiB: 2 ** 20, ms: 1, s: 1000, '%': 0.01 };

const figuresOf = (page) =>
  [...page.matchAll(/\[([^\]]+)\]\((\S+\.ts) "([\w.]+)"\)/g)].map(([, text, file, name]) => ({
    text,
    file,
    name,
  }));

function valueOfText(text) {
  const [, number, power = 1, unit, less = 0] = /^([\d,]+)(?:\^(\d+))? ?([a-zA-Z%]*)(?: ?- (\d+))?$/.exec(
    text,
  );
  return Number(number.replaceAll(',', '')) ** Number(power) * UNITS[unit] - Number(less);
}

/** From the source, since most constants are private to their file. */
function valueOfConstant(file, name) {
  const [constant, ...fields] = name.split('.');
  const source = ts.createSourceFile(file, readFileSync(join('docs', file), 'utf8'), ts.ScriptTarget.Latest);
  const { initializer } = source.statements
    .flatMap((statement) => statement.declarationList?.declarations ?? [])
    .find((declaration) => declaration.name.text === constant);
  const value = new Function(ts.transpile(`return ${initializer.getText(source)}`))();
  return fields.reduce((object, field) => object[field], value);
}

const wrongIn = (page) =>
  figuresOf(page)
    .filter(({ text, file, name }) => !(Math.abs(valueOfText(text) - valueOfConstant(file, name)) < 1e-9))
    .map(({ name }) => name);

const namesIn = (object, prefix) =>
  Object.entries(object).flatMap(([key, value]) =>
    typeof value === 'object' ? namesIn(value, `${prefix}.${key}`) : `${prefix}.${key}`,
  );

test('each figure equals its constant', () => {
  expect(wrongIn(PAGE)).toEqual([]);
  expect(wrongIn(PAGE.replace('[4 MiB]', '[5 MiB]').replace('[120 s]', '[120 ms]'))).toEqual([
    'LIMITS.payloadBytes',
    'LIMITS.sequenceLifeMs',
  ]);
});

test('each limit of the overlay and of the log stands there once', () => {
  const listed = figuresOf(PAGE).filter(({ file }) => file.endsWith('/limits.ts'));
  expect(listed.map(({ name }) => name).sort()).toEqual(
    [...namesIn(LIMITS, 'LIMITS'), ...namesIn(LOG_LIMITS, 'LOG_LIMITS')].sort(),
  );
});
