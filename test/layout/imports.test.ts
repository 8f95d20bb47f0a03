import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { ESLint } from 'eslint';
import { expect, test } from 'vitest';
import { LAYERS } from '../../scripts/lint/layers.js';

const files = readdirSync('src', { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => join('src', name));

/** Imports of types count too. */
function importsOf(file) {
  const found = readFileSync(file, 'utf8').matchAll(/(?:from |import\(?) ?'(\.[^']+)\.js'/g);
  return [...found].map(([, path]) => join(dirname(file), `${path}.ts`));
}

function findCircle(starts, next, way = [], cleared = new Set()) {
  for (const file of starts) {
    if (way.includes(file)) return [...way.slice(way.indexOf(file)), file];
    const circle = cleared.has(file) ? undefined : findCircle(next(file), next, [...way, file], cleared);
    if (circle) return circle;
    cleared.add(file);
  }
}

test('no import of src/ leads back to its file', () => {
  expect(findCircle(['a'], (file) => ({ a: ['b', 'c'], b: [], c: ['b', 'a'] })[file])).toEqual([
    'a',
    'c',
    'a',
  ]);
  expect(importsOf('src/hotstuff/safety/voter.ts')).toContain('src/hotstuff/safety/block-tree.ts');
  expect(findCircle(files, importsOf)).toBeUndefined();
});

test('every part has its place in the order and, below the top level, an index that says what it promises', () => {
  for (const [folder, order] of Object.entries(LAYERS)) {
    const parts = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isDirectory());
    expect(parts.map(({ name }) => name).sort()).toEqual(
      order.filter((name) => !name.endsWith('.js')).sort(),
    );
    if (folder === 'src') continue;
    for (const { name } of parts)
      expect(readFileSync(join(folder, name, 'index.ts'), 'utf8')).toMatch(/^\/\*\*/);
  }
});

const eslint = new ESLint();

test.each([
  ['hotstuff/safety', 'Peers', '../peers/index', /only from the parts below/],
  ['hotstuff/safety', 'Overlay', '../../overlay/index', /knows no peers/],
  ['hotstuff/safety', 'Timer', '../../runtime/index', /no timer/],
  ['hotstuff/views', 'checked', '../safety/checked', /from safety\/index/],
  ['node/sidecar', 'checkRound', '../api/checks', /from api\/index/],
  ['overlay/rounds', 'HotStuff', '../../hotstuff/index', /only from the parts below/],
  ['hotstuff/views', 'Voter', '../safety/index', /^$/],
])('the linter judges %s importing %s', async (folder, name, path, verdict) => {
  const code = `import { ${name} } from '${path}.js';\nexport { ${name} };\n`;
  const [{ messages }] = await eslint.lintText(code, { filePath: resolve('src', folder, 'probe.ts') });
  expect(messages.map(({ message }) => message).join()).toMatch(verdict);
});
