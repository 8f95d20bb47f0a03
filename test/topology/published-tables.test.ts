/** The forms in which providers and other chains publish their tables. All values are made up. */
import { expect, test } from 'vitest';
import { decodeText } from '../../src/input/index.js';
import { parseTopology } from '../../src/topology/index.js';

const ZONES = 'zones: { lima: { members: 1 }, oslo: { members: 1 }, perth: { members: 1 } }';
const PAIRS = [
  ['lima', 'oslo', 210],
  ['lima', 'perth', 300],
  ['oslo', 'perth', 280.5],
] as const;
const MATRIX = [
  [0, 210, 300],
  [210, 0, 280.5],
  [300, 280.5, 0],
];

function read(table: string | Buffer, key = 'latency', warn?: (message: string) => void) {
  const readTable = (path: string) => decodeText(Buffer.from(table), path);
  return parseTopology(`${key}: table\n${ZONES}`, 'topology.yaml', readTable, warn);
}

type Format<Result> = (from: string, to: string, ms: number) => Result;
const each = <Result>(format: Format<Result>) => PAIRS.map(([from, to, ms]) => format(from, to, ms));
const list = (header: string, format: Format<string>) => [header, ...each(format)].join('\n');
const nested = (cell: (ms: number) => unknown) => ({
  lima: { oslo: cell(210), perth: cell(300) },
  oslo: { perth: cell(280.5) },
});
const markdown = (mark: (name: string) => string) =>
  `| RTT (ms) | Lima | Oslo | Perth |\n| --- | :-: | :-: | :-: |\n| ${mark('Lima')} |  | 210 | 300 |\n| ${mark('Oslo')} | 210 |  | 280.5 |\n`;

const PAGE = `---\ntitle: Round trips\n---\n${'Latency from Lima to Oslo, and more.\n\n'.repeat(40)}
| Region | Country |
|---|---|
| Lima | Peru |

#### [West](#tab/West)

| Source | Lima |
|---|---|
| Lima |  |
| Oslo | 210 |
| Perth | 300 |
{: caption="Table 1"}

| Source | Oslo | Perth |
|---|---|---|
| Lima | 210 | 300 |
| Oslo |  | 280.5 |
| Perth | 280.5 |  |

| Average latency (ms) | Oslo 1 | Oslo 2 |
|---|---|---|
| **Oslo 1** | 0.1 | 2 |
`;

test.each<[string, string | object]>([
  ['bold names', markdown((name) => `**${name}**`)],
  ['names in italics', markdown((name) => `_${name}_`)],
  ['links, code and footnotes', markdown((name) => `[\`${name}\`](#${name})<sup>1</sup>`)],
  ['a page with prose and a table for each group of columns', PAGE],
  [
    'drawn borders',
    '┌──┬──┐\n│ │ lima │ oslo │ perth │\n├──┼──┤\n│ lima │ │ 210 │ 300 │\n│ oslo │ │ │ 280.5 │\n└──┴──┘',
  ],
  [
    'a rate beside the round trip',
    list('source,target,bits_per_second,rtt', (a, b, ms) => `${a},${b},250000000,${ms}`),
  ],
  [
    'sending and receiving regions',
    list('sending_region,receiving_region,bitrate_bps,rtt', (a, b, ms) => `${a},${b},9,${ms}`),
  ],
  [
    "ping's figures",
    list(
      '"source","destination","timestamp","min","avg","max","mdev"',
      (a, b, ms) => `${a},${b},2020-07-19 00:00,1,${ms},999,2`,
    ),
  ],
  [
    'percentiles and a mean',
    list('src\tdst\tp99_ms\tmean_ms\tp50_ms', (a, b, ms) => `${a}\t${b}\t999\t1\t${ms}`),
  ],
  ['microseconds', list('from,to,loss,RTT (µs)', (a, b, ms) => `${a},${b},0,${ms * 1000}`)],
  ['nanoseconds', list('from,to,loss,rtt_ns', (a, b, ms) => `${a},${b},0,${ms * 1e6}`)],
  ['seconds', list('from,to,loss,latency_seconds', (a, b, ms) => `${a},${b},0,${ms / 1000}`)],
  [
    'the value first, under a title',
    list('From Lima to anywhere\nLatency;From;To', (a, b, ms) => `${String(ms).replace('.', ',')};${a};${b}`),
  ],
  [
    'pairs in Markdown',
    list('| From | To | Hops | RTT |\n|-|-|-|-|', (a, b, ms) => `| ${a} | ${b} | 7 | ${ms} ms |`),
  ],
  ['records', each((from, to, rttMs) => ({ from, to, rttMs, samples: 5 }))],
  ['records under a key', { date: '2020', links: each((src, dst, latency) => ({ src, dst, latency })) }],
  ['a record on each line', each((from, to, rtt) => JSON.stringify({ from, to, rtt })).join('\n')],
  [
    'targets within each source',
    each((region, regionTo, average) => ({ region, averages: [{ regionTo, average }] })),
  ],
  ['figures for each pair', nested((ms) => ({ p50: ms, p90: 999 }))],
  ['figures for each pair, under data', { data: nested((ms) => ({ min: 1, avg: ms })) }],
  ['a mapping under a key', { description: 'ours', latencies: nested((ms) => ms) }],
  [
    'names beside a matrix',
    { regions: ['perth', 'oslo', 'lima'], rtt: MATRIX.map((row) => row.toReversed()).toReversed() },
  ],
  ['a second column of names', 'Region,Server,lima,oslo,perth\nlima,one,,210,300\noslo,two,,,280.5\n'],
  ['rows in JSON', each((...row) => row)],
])('a table with %s is read', (_form, table) => {
  expect(read(typeof table === 'string' ? table : JSON.stringify(table, undefined, 1)).rttMs).toEqual(MATRIX);
});

test('one list gives both the round trips and the rates, each in its unit', () => {
  const table = list('source,target,bits_per_second,rtt', (a, b, ms) => `${a},${b},${ms * 1e6},7`);
  expect(read(table, 'bandwidth').flowBitsPerSecond).toEqual(MATRIX.map((row) => row.map((ms) => ms * 1e6)));
});

test('a list of three columns keeps its values, and warns if its header means others', () => {
  const warningsOf = (heading: string) => {
    const warnings: string[] = [];
    const table = list(`from,to,${heading}`, (...row) => row.join());
    expect(read(table, 'latency', (warning) => warnings.push(warning)).rttMs).toEqual(MATRIX);
    return warnings;
  };
  expect(warningsOf('rtt_ms')).toEqual([]);
  expect(warningsOf('rtt_us')).toEqual([
    expect.stringMatching(/^table:1: bare numbers under "rtt_us" count as/),
  ]);
  expect(warningsOf('one-way delay')).toHaveLength(1);
});

test.each<[string | Buffer, RegExp]>([
  [
    list('from,to,a,b', (a, b, ms) => `${a},${b},1,${ms}`),
    /^table:1: none of the columns "a", "b" names .* call one rtt/,
  ],
  [
    list('from,to,rtt_v4,rtt_v6', (a, b, ms) => `${a},${b},1,${ms}`),
    /^table:1: the columns "rtt_v4", "rtt_v6" could each/,
  ],
  [
    list('from,to,loss,one_way_ms', (a, b, ms) => `${a},${b},0,${ms}`),
    /^table:1: "one_way_ms" holds one-way delays/,
  ],
  [
    each((a, b, ms) => `${a},${b},1,${ms}`).join('\n'),
    /^table:1: these pairs have several values; add a header/,
  ],
  [
    'source,destination,min,avg\n1,2,10,14\n2,1,10,16\n',
    /^table:1: the rows below this header do not name two zones/,
  ],
  ['Region,Median\nlima,20\noslo,200\nperth,300\n', /^table:1: .* as seen from one place/],
  [
    `${markdown(String)}\nA month before\n\n${markdown(String).replace('300', '301')}`,
    /^table:10: "Lima" to "Perth" already has a value, at table:3/,
  ],
  [PAGE.replace('| Oslo | 210 |', '| Oslo | slow |'), /^table:94: "slow" is not a round trip/],
  ['<!DOCTYPE html>\n<table><tr><td>lima</td></tr></table>', /^table:1: this is a web page/],
  [Buffer.from('1f8b0800', 'hex'), /compressed with gzip/],
  [list('source,rate,rtt', (a, _b, ms) => `${a},9,${ms}`), /^table:1: each row names one zone/],
  ['%PDF-1.7\n', /this is a PDF/],
  ['[{"region":"lima","p50":20}]', /^table:1: found no table; each record needs the keys from, to and rtt/],
  [
    JSON.stringify({ may: nested(Number), june: nested(Number) }),
    /june: this and "may" could each be the table/,
  ],
  [JSON.stringify({ regions: ['lima', 'oslo'], rtt: MATRIX }), /rtt: has 3 rows for 2 zones/],
])('a table that cannot be read is refused by its true cause (%#)', (table, cause) => {
  expect(() => read(table)).toThrow(cause);
});
