import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { format } from 'prettier';
import { describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { decodeText, readText } from '../../src/input/index.js';
import { seededRandom, TawaError } from '../../src/runtime/index.js';
import { topologyJsonSchema } from '../../src/topology/file/schema.js';
import { parseTopology, resolveTopology, seatsOf, topologyToDocument } from '../../src/topology/index.js';
import { fromSettings, READY_FOLDER, readyFile, SHARED_DATA } from './maps.js';

const ZONES = 'zones:\n  Oslo: { members: 1 }\n  São Paulo: { members: 2 }\n  New York: { members: 1 }\n';
const CLEAN = ',Oslo,São Paulo,New York\nOslo,0,210.5,90\nSão Paulo,210.5,0,120.25\nNew York,90,120.25,0\n';
const MATRIX = [
  [0, 210.5, 90],
  [210.5, 0, 120.25],
  [90, 120.25, 0],
];

const inline = (text: string) => parseTopology(text, 'net/topology.yaml', readText);
const withTable = (table: string | Buffer, warn?: (message: string) => void) =>
  parseTopology(
    `latency: ./rtt.csv\n${ZONES}`,
    'net/topology.yaml',
    (path) => decodeText(Buffer.from(table), path),
    warn,
  );
const semicolons = CLEAN.replaceAll(',', ';').replaceAll('.', ',');

describe('a latency table', () => {
  test.each<[string, string | Buffer]>([
    ['as it is', CLEAN],
    ['a byte-order mark and Windows line ends', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
    ['UTF-16 with tabs', Buffer.from(`\ufeff${CLEAN.replaceAll(',', '\t')}`, 'utf16le')],
    ['Windows-1252', Buffer.from(CLEAN, 'latin1')],
    ['semicolons and decimal commas', semicolons],
    ["Excel's line about the separator", `sep=;\n${semicolons}`],
    ['tabs and decimal commas', semicolons.replaceAll(';', '\t')],
    ['quoted decimal commas', CLEAN.replace(/(\d+)\.(\d+)/g, '"$1,$2"')],
    ['a title that names zones', `Round trips, Oslo, and others\n\n${CLEAN}Source: our own pings\n`],
    ['empty rows and columns', `,,,,\n${CLEAN.replace(/^(.+)$/gm, ',$1,,\n,,,,')}`],
    ['a word in the corner', `from/to${CLEAN}`],
    ['the names in the last column', CLEAN.replace(/^([^,\n]*),(.*)$/gm, '$2,$1')],
    ['no corner', CLEAN.slice(1)],
    [
      'numbered rows',
      ',,Oslo,São Paulo,New York\n1,Oslo,0,210.5,90\n2,São Paulo,210.5,0,120.25\n3,New York,90,120.25,0',
    ],
    ['units', CLEAN.replace(/,([\d.]+)/g, ',$1 ms').replace('90 ms', '0.09s')],
    [
      'other cases and stray spaces',
      CLEAN.replaceAll('Oslo', ' OSLO ').replaceAll('New York', 'newyork').normalize('NFD'),
    ],
    ['the upper triangle', ',Oslo,São Paulo,New York\nOslo,-,210.5,90\nSão Paulo,,-,120.25\nNew York,,,-\n'],
    ['the lower triangle, trimmed', ',Oslo,São Paulo\nSão Paulo,210.5\nNew York,90,120.25\n'],
    [
      'zeros in one triangle',
      ',Oslo,São Paulo,New York\nOslo,0,0,0\nSão Paulo,210.5,0,0\nNew York,90,120.25,0\n',
    ],
    [
      'unequal directions',
      CLEAN.replace('210.5,90', '200,91').replace('210.5', '221').replace('k,90', 'k,89'),
    ],
    ['rows in another order, and unused zones', `${CLEAN.replace('k\n', 'k,Lima\nLima,?,oops,3,0\n')}`],
    [
      'Markdown',
      CLEAN.replace(/^(.+)$/gm, '|$1|')
        .replaceAll(',', ' | ')
        .replace('\n', '\n|---|---|---|---|\n'),
    ],
    [
      'aligned with spaces',
      '       Oslo  SãoPaulo NewYork\nOslo 0  210.5 ms   90\nSãoPaulo 210.5 0 120.25\nNewYork 90 120.25 0\n',
    ],
    ['a list of pairs', 'from,to,ms\nOslo,São Paulo,210.5\nOslo,New York,90\nNew York,São Paulo,120.25\n'],
    ["a provider's long names", CLEAN.replaceAll('São Paulo', 'SA (Sao Paulo) sa-east-1')],
    [
      "CloudPing's JSON",
      JSON.stringify(
        {
          metadata: { unit: 'ms' },
          data: { oslo: { 'São Paulo': 210.5, 'New York': 90 }, 'new york': { 'são paulo': 120.25 } },
        },
        null,
        '\t',
      ),
    ],
  ])('gives the same with %s', (_, table) => {
    expect(withTable(table).rttMs).toEqual(MATRIX);
  });

  test.each([
    ['a mapping', '{ Oslo: { São Paulo: 210.5ms, New York: 90 }, New York: { São Paulo: 120.25 } }'],
    ['bare rows', JSON.stringify(MATRIX)],
    [
      'named rows',
      JSON.stringify(
        CLEAN.trim()
          .split('\n')
          .map((line) => line.split(',')),
      ),
    ],
    ['text', `|\n${CLEAN.replace(/^(?=.)/gm, '  ')}`],
  ])('may stand inline as %s', (_, table) => {
    expect(inline(`latency: ${table}\n${ZONES}`).rttMs).toEqual(MATRIX);
  });

  test('tells grouped thousands from decimals by the rest of the table', () => {
    expect(withTable(CLEAN.replaceAll('90', '"1,090"')).rttMs[0][2]).toBe(1090);
    expect(withTable(semicolons.replaceAll('90', '1.090')).rttMs[0][2]).toBe(1090);
    expect(withTable(semicolons.replaceAll('90', '1,090')).rttMs[0][2]).toBe(1.09);
  });

  test('takes a zero for an unmeasured pair, and says so', () => {
    const warnings: string[] = [];
    expect(withTable(CLEAN.replaceAll('210.5', '0'), (message) => warnings.push(message)).rttMs[0][1]).toBe(
      210.25,
    );
    expect(warnings).toEqual([expect.stringMatching(/^net\/rtt.csv:2: .*unmeasured.*over New York/)]);
  });

  test.each([
    [
      CLEAN.replaceAll('120.25', ''),
      /^net\/rtt.csv:3: the round trip from "São Paulo" to "New York" is missing; add it/,
    ],
    [CLEAN.replaceAll('Oslo', 'Olso'), /^net\/topology.yaml:3: zones.Oslo: .*did you mean "Olso"/],
    [CLEAN.replace('90', 'fast'), /^net\/rtt.csv:2: "fast" is not a round trip/],
    [CLEAN.replace('90', '-90'), /^net\/rtt.csv:2: "-90" is not a round trip/],
    [CLEAN.replace('90', '90000'), /^net\/rtt.csv:2: .*give milliseconds/],
    [CLEAN.replaceAll('.', ','), /^net\/rtt.csv:2: .*separate the cells with semicolons/],
    [
      CLEAN.replace(/\.\d+/g, '').replace('90', '"1,090"'),
      /^net\/rtt.csv:2: "1,090" could mean 1090 or 1.090/,
    ],
    [`${CLEAN}Oslo,0,300,90\n`, /^net\/rtt.csv:5: .*already has a value, at net\/rtt.csv:2/],
    [CLEAN.replace(/^[^,\n]+/gm, ''), /^net\/rtt.csv:1: the rows have no names/],
    ['', /^net\/rtt.csv:1: found no table/],
  ])('is refused with the file, the line and the fix (%#)', (table, message) => {
    expect(() => withTable(table)).toThrow(message);
  });

  test('is read or refused, whatever is done to it', () => {
    const random = seededRandom('tables');
    const noise = [...',;\t"\n .-0e{|', '', 'Oslo', '9999999999', 'ms'];
    const outcomes = { read: 0, refused: 0 };
    for (let run = 0; run < 600; run++) {
      let text = run % 2 ? CLEAN : semicolons;
      for (let edits = 1 + random.below(4); edits > 0; edits--) {
        const at = random.below(text.length);
        text = text.slice(0, at) + noise[random.below(noise.length)] + text.slice(at + random.below(3));
      }
      try {
        expect(
          withTable(text)
            .rttMs.flat()
            .filter((value) => !(value >= 0 && value <= 60_000)),
        ).toEqual([]);
        outcomes.read++;
      } catch (error) {
        if (!(error instanceof TawaError)) throw error;
        outcomes.refused++;
      }
    }
    expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(100);
  });

  test.for([
    ['cities-rtt.csv', 'Melbourne', 'Toronto', 218.592],
    ['aws-21-rtt.csv', 'af-south-1', 'Hong Kong', 292.875],
    ['aws-33-rtt-cloudping.json', 'ca-central-1', 'eu-west-2', 79.6],
  ] as const)('%s loads as published', ([file, from, to, milliseconds], { skip }) => {
    skip(!existsSync(SHARED_DATA), 'the public data sets are not in ../shared/data');
    const topology = fromSettings({
      latency: SHARED_DATA + file,
      zones: { [from]: { members: 1 }, [to]: { members: 1 } },
    });
    expect(topology.rttMs[0][1]).toBeCloseTo(milliseconds, 0);
  });
});

describe('a topology file', () => {
  const names = readdirSync(READY_FOLDER).flatMap((file) => /^(.*)\.yaml$/.exec(file)?.[1] ?? []);

  test('needs only zones, and numbers the members in their order', () => {
    const seats = seatsOf(inline('zones:\n  2: { members: 2 }\n  1: { members: [5] }'));
    expect(seats.map(({ zone }) => zone)).toEqual(['2', '2', '1']);
  });

  test.each([
    ['fanot: 3', /:1: fanot: unknown key; did you mean "fanout"/],
    ['heuristic: quorum', /:1: heuristic: .*quorum-latency/],
    ['fanout: 0', /:1: fanout: must be at least 1/],
    ['uplink: 25', /:1: uplink: "25" is not a rate/],
    ['latency: gone.csv', /:1: latency: gone.csv: there is no such file/],
    ['zones:\n  a: { members: 3, roles: [leaf] }', /:1: zones: no member may be a root/],
    [
      'fanout: 2\nzones:\n  a: { members: 2 }\n  b: { members: 9, roles: [leaf] }',
      /:1: fanout: .*raise it to 5/,
    ],
    ['zones:\n  a: { members: 1 }\n  A: { members: 1 }', /:3: zones.A: differs from "a" only in case/],
    ['zones:\n  a: { members: [1, 0] }', /:2: zones.a.members\[1\]: /],
    ['zones:\n  a: { members: 0 }', /:1: zones: has 0 members/],
  ])('refuses %j with the line and the fix', (text, message) => {
    expect(() => inline(text.includes('zones') ? text : `${text}\n${ZONES}`)).toThrow(message);
  });

  test('finds its table beside itself when a committee file names it', () => {
    const files: Record<string, string> = {
      'maps/world.yaml': `latency: rtt.csv\n${ZONES}`,
      'maps/rtt.csv': CLEAN,
    };
    expect(resolveTopology('maps/world.yaml', 'committee.yaml', (path) => files[path])?.rttMs).toEqual(
      MATRIX,
    );
  });

  test('reads back the same once written out', () => {
    const zones = {
      a: { members: ['9007199254740993', 2], roles: ['root', 'leaf'], fanout: 4 },
      b: { members: 3, heuristic: 'random' },
    };
    const unusual = fromSettings({
      heuristic: { root: 'random' },
      seed: 3,
      jitter: '2ms',
      cluster: '5ms',
      uplink: '1500bit',
      zones,
    });
    for (const topology of [unusual, withTable(CLEAN), ...names.map(readyFile)]) {
      expect(inline(stringify(topologyToDocument(topology)))).toEqual(topology);
    }
  });

  test('has a JSON Schema that is current, and takes the ready files but no misspelt key', async () => {
    const schema = topologyJsonSchema();
    const path = `${READY_FOLDER}topology.schema.json`;
    // `vitest -u` writes it anew.
    await expect(
      await format(JSON.stringify(schema), { parser: 'json', printWidth: 110 }),
    ).toMatchFileSnapshot(path);
    const accepts = new Ajv({ allowUnionTypes: true }).compile(schema);
    expect(names).toHaveLength(5);
    for (const name of names)
      expect(accepts(parse(readFileSync(`${READY_FOLDER}${name}.yaml`, 'utf8')))).toBe(true);
    expect(accepts({ zones: { a: { members: 1, fanot: 2 } } })).toBe(false);
  });
});
