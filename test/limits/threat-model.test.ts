/** Each row of a table in docs/security.md or docs/limits.md whose last column is "Test" links to a test, by words from its title. */
import { existsSync, readFileSync } from 'node:fs';
import ts from 'typescript';
import { expect, test } from 'vitest';

const PAGE = new URL('../../docs/security.md', import.meta.url);
const TEST_PATH = /^\.\.\/test\/[\w/-]+\.test\.ts$/;
/** `test`, `it` or `describe`, perhaps with a table of cases. One that is skipped does not match. */
const DECLARES_TEST = /^(test|it|describe)($|\.each\b)/;

const cellsOf = (row) =>
  row
    .trim()
    .replace(/^\||\|$/g, '')
    .split(/(?<!\\)\|/)
    .map((cell) => cell.trim());

function testedRowsOf(markdown) {
  const tables = markdown.match(/(^ *\|.*\n?)+/gm) ?? [];
  return tables.flatMap((table) => {
    const [head, , ...body] = table.trim().split('\n').map(cellsOf);
    return head.at(-1) === 'Test' ? body : [];
  });
}

function titlesIn(file) {
  const source = ts.createSourceFile(file.pathname, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest);
  const titles = [];
  function visit(node) {
    if (ts.isCallExpression(node) && DECLARES_TEST.test(node.expression.getText(source))) {
      const [title] = node.arguments;
      if (title && ts.isStringLiteralLike(title)) titles.push(title.text);
      else if (title && ts.isTemplateExpression(title)) titles.push(title.getText(source));
    }
    ts.forEachChild(node, visit);
  }
  visit(source);
  return titles;
}

function faultsOf(row) {
  const links = [...row.at(-1).matchAll(/\[([^\]]+)\]\(([^)]*)\)/g)];
  if (links.length === 0) return [`${row[0]}: names no test`];
  return links.flatMap(([, words, path]) => {
    const file = new URL(path, PAGE);
    if (!TEST_PATH.test(path) || !existsSync(file)) return `${row[0]}: ${path} is no test file`;
    return titlesIn(file).some((title) => title.includes(words)) ? [] : `${row[0]}: no title has "${words}"`;
  });
}

test.each(['security.md', 'limits.md'])('every row of %s names a test that exists', (name) => {
  const rows = testedRowsOf(readFileSync(new URL(name, PAGE), 'utf8'));
  expect(rows.length, 'rows under a "Test" column').toBeGreaterThan(0);
  expect(rows.flatMap(faultsOf)).toEqual([]);
});

test('a row without a test, a missing file and words outside any title are found', () => {
  const here = '../test/limits/threat-model.test.ts';
  const page = `
| What | Note |
| --- | --- |
| other table | |

| What | Test |
| --- | --- |
| good | [names a test that exists](${here}) |
| empty | |
| moved | [names a test](../test/limits/gone.test.ts) |
| renamed | [names a test](${here}), [is no test file](${here}) |`;
  expect(testedRowsOf(page).flatMap(faultsOf)).toEqual([
    'empty: names no test',
    'moved: ../test/limits/gone.test.ts is no test file',
    'renamed: no title has "is no test file"',
  ]);
});
