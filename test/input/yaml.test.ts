import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { parseBytes, parsedBy, parseYaml, Source } from '../../src/input/index.js';
import { TawaError } from '../../src/runtime/index.js';

const schema = z.strictObject({
  name: z.string(),
  fanout: z.union([z.literal('auto'), z.int().min(2)]).optional(),
  goal: z.enum(['latency', 'throughput']).optional(),
  payload: parsedBy(parseBytes).optional(),
  zones: z
    .record(z.string(), z.strictObject({ members: z.union([z.int(), z.array(z.int().positive())]) }))
    .optional(),
});
const read = (text) => parseYaml(text, 'a.yaml', schema).value;
const readAny = (text) => parseYaml(text, 'a.yaml', z.unknown()).value;

describe('a refusal names the file, the line and the fix', () => {
  test.each([
    ['name: a\nfanuot: 3', 'a.yaml:2: fanuot: unknown key; did you mean "fanout"?'],
    ['Name: a', 'a.yaml:1: Name: unknown key; did you mean "name"?'],
    ['name: a\ncolour: 3', 'a.yaml:2: colour: unknown key; choose from name, fanout, goal, payload, zones'],
    ['goal: latency', 'a.yaml:1: name: is missing'],
    ['name:', 'a.yaml:1: name: expected text, but found nothing'],
    ['name: a\ngoal: latncy', 'a.yaml:2: goal: unknown value "latncy"; did you mean "latency"?'],
    ['name: a\nfanout: 1', 'a.yaml:2: fanout: must be at least 2'],
    ['name: a\nfanout: many', 'a.yaml:2: fanout: expected auto or a number, but found "many"'],
    ['name: a\npayload: 3 cows', 'a.yaml:2: payload: "3 cows" is not a size'],
    [
      'name: a\nzones:\n  x:\n    members:\n      - 1\n      - 0',
      'a.yaml:6: zones.x.members[1]: must be more than 0',
    ],
    ['name: a\ngoal: latency\nname: b', 'a.yaml:3: the key "name" already stands on line 1'],
    ['name: a\nzones:\n\tx: 1', 'a.yaml:3: a tab indents this line; use spaces'],
    ['name: a\n---\nname: b', 'a.yaml:2: a second document starts here'],
    ['name: “a”', 'a.yaml:1: “a” stands in curly quotes'],
    ['name: !!binary aGk=', 'a.yaml:1: not valid YAML'],
    ['name: a\n__proto__: {}', 'a.yaml:2: "__proto__" cannot be a key'],
    ['```yaml\nname: a\n```', 'a.yaml:1: remove the lines of ```'],
    ['# nothing yet\n', 'a.yaml:1: the file is empty'],
    ['name: a\n"\\e[2J": 1', 'a.yaml:2: "\\u001b[2J": unknown key'],
  ])('%j', (text, message) => {
    expect(() => read(text)).toThrow(message);
  });

  test('when the caller finds the fault, also in a part that another schema reads', () => {
    const source = parseYaml('a: 1\nb:\n  c: 2\n  d: x', 'a.yaml', z.unknown());
    expect(() => source.fail(['b', 'c'], 'is odd')).toThrow('a.yaml:3: b.c: is odd');
    expect(() => source.at('b').check(z.object({ d: z.number() }))).toThrow(
      'a.yaml:4: b.d: expected a number',
    );
    expect(() => new Source({ name: 1 }, 'the log').check(schema)).toThrow('the log: name: expected text');
  });
});

test('integers beyond 2^53 stay exact', () => {
  expect(readAny('[9007199254740991, 9007199254740993, 1.5]')).toEqual([2 ** 53 - 1, 2n ** 53n + 1n, 1.5]);
});

test('text that looks like a number keeps its spelling', () => {
  for (const name of ['007', '1.10', '1e3', 'true', '0x0A']) expect(read(`name: ${name}`).name).toBe(name);
  const keys = [`0x00${'ab'.repeat(31)}`, `00${'12'.repeat(31)}`, `1e${'12'.repeat(31)}`];
  expect(readAny(`[${keys.join(', ')}]`)).toEqual(keys);
  expect(readAny('007: a\n7: b')).toEqual({ '007': 'a', '7': 'b' });
});

test('anchors, merges and no-break indentation give the plain result', () => {
  expect(readAny('a: &x {b: 1, c: 2}\nd:\n\u00a0\u00a0<<: *x\n  c: 3')).toEqual({
    a: { b: 1, c: 2 },
    d: { b: 1, c: 3 },
  });
});

test('deep nesting, alias bombs and cycles are refused', () => {
  for (const depth of [70, 20_000]) {
    expect(() => readAny('['.repeat(depth) + ']'.repeat(depth))).toThrow('nested more than 64 deep');
  }
  const chain = (length, link) =>
    [
      'a0: &a0 {x: 1}',
      ...Array.from({ length }, (_, at) => `a${at + 1}: &a${at + 1} ${link(`*a${at}`)}`),
    ].join('\n');
  expect(() => readAny(chain(30, (alias) => `[${alias}, ${alias}]`))).toThrow('aliases add more than');
  expect(() => readAny(chain(30, (alias) => `{x: {<<: ${alias}}, y: {<<: ${alias}}}`))).toThrow(
    'aliases add more than',
  );
  expect(() => readAny(chain(100, (alias) => `[${alias}]`))).toThrow('nested more than 64 deep');
  expect(() => readAny('&a [*a]')).toThrow('no anchor "&a"');
});

test('any text is read or refused in one line, never a crash', () => {
  const token = fc.constantFrom(
    ...'name|zones|members|: |:|\n|\n  |- |? |[|]|{|}|,|&a |*a|<<|!t |"|\'|#|\t|1|0x|---|%|>|\x1b'.split('|'),
  );
  fc.assert(
    fc.property(fc.array(token, { maxLength: 14, size: 'max' }), (tokens) => {
      try {
        read(tokens.join(''));
      } catch (error) {
        expect(error).toBeInstanceOf(TawaError);
        expect(error.message).toMatch(/^a\.yaml:\d+: \P{Cc}+$/u);
      }
    }),
    { seed: 1, numRuns: 1500 },
  );
});

test('a number in quotes, or after a no-break space, is that number', () => {
  expect([read('name: a\nfanout: "7"').fanout, read('name: a\nfanout:\u00a07').fanout]).toEqual([7, 7]);
});

test("a comment in JavaScript's style is named", () => {
  expect(() => parseYaml('// ours\n{ "a": 1 }', 'a.json', z.unknown())).toThrow(
    'a.json:1: a comment starts with #',
  );
});
