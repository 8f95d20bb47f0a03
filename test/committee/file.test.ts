import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  Committee,
  committeeFromDocument,
  committeeToDocument,
  DEFAULT_SETTINGS,
  formatCommittee,
  formatMember,
  parseAddress,
  parseCommittee,
} from '../../src/committee/index.js';
import { TawaError, toHex } from '../../src/runtime/index.js';
import { memberAt, range, zoned } from './support.js';

const four = zoned([2, 2]);
const members = `members:\n${four.members.map(formatMember).join('')}`;
const plain = `chain: test\n${members}`;
const read = (text) => parseCommittee(text, 'c.yaml');
const withLines = (lines) => `chain: test\n${lines}\n${members}`;
const hexOf = (member, field) => toHex(four.member(member)[field]);
const canonical = (committee) => JSON.stringify(committeeToDocument(committee));

test('a file needs only a chain, and names, addresses and keys', () => {
  const { committee, topology } = read(plain.replace(/ +(weight|zone):.*\n/g, ''));
  expect(committee).toMatchObject({
    epoch: 0,
    settings: DEFAULT_SETTINGS,
    totalWeight: 4n,
    quorum: undefined,
  });
  expect([committee.member(3).zone, topology]).toEqual(['local', undefined]);
});

test.each([
  ['leader: stable', { termBlocks: 0 }],
  ['leader: rotating', { termBlocks: 32 }],
  ['leader: rotating, termBlocks: 8', { termBlocks: 8 }],
  ['termBlocks: 8', { termBlocks: 8 }],
  ['leader: every-block, reshuffle: yes', { termBlocks: 1, reshuffle: true }],
  [
    'commitRule: two-chain, blockBytes: 32KB, signing: host',
    { commitRule: 'two-chain', blockBytes: 32_000, signing: 'host' },
  ],
])('the settings { %s } mean what they say', (text, settings) => {
  expect(read(withLines(`settings: { ${text} }`)).committee.settings).toEqual({
    ...DEFAULT_SETTINGS,
    ...settings,
  });
});

test('other spellings of one committee give one document', () => {
  const respelt = withLines('settings:\nversion: 1')
    .replace(hexOf(0, 'blsKey'), `0x${hexOf(0, 'blsKey').toUpperCase()}`)
    .replace(hexOf(1, 'possession'), hexOf(1, 'possession').replace(/.{64}/g, '$&\n      '))
    .replace('m2.example.org', 'M2.Example.org')
    .replace('name: m3', 'name: " m3 "');
  expect(canonical(read(respelt).committee)).toBe(canonical(four));
  expect(canonical(read(canonical(four)).committee)).toBe(canonical(four));
});

test('a topology is handed on as a path, or as a mapping that keeps its lines', () => {
  expect(read(withLines('topology: ./map.yaml')).topology).toBe('./map.yaml');
  const { topology, source } = read(withLines('topology:\n  fanout: 3'));
  expect([topology, source.describe(['topology', 'fanout'])]).toEqual([
    { fanout: 3 },
    'c.yaml:3: topology.fanout',
  ]);
});

describe('a refusal names the line and the cause', () => {
  test.each([
    [withLines('version: 2\nnovelty: 1'), 'c.yaml:2: version: this release of Tawa reads only version 1'],
    [members, 'c.yaml:1: chain: is missing'],
    ['chain: test\nmembers: []', 'c.yaml:2: members: must list at least 1'],
    [
      plain.replace('name: m1', 'name: m0'),
      'c.yaml:10: members[1].name: members[0], "m0", has the same name',
    ],
    [
      plain.replace(hexOf(1, 'blsKey'), `0x${hexOf(0, 'blsKey')}`),
      'c.yaml:14: members[1].blsKey: members[0], "m0", has',
    ],
    [
      plain.replace(hexOf(1, 'nodeKey'), hexOf(0, 'nodeKey')),
      'c.yaml:16: members[1].nodeKey: members[0], "m0", has',
    ],
    [plain.replace('m1.example', 'M0.example'), 'c.yaml:13: members[1].address: members[0], "m0", has'],
    [
      plain.replace(hexOf(0, 'blsKey'), 'ab'.repeat(32)),
      'c.yaml:7: members[0].blsKey: must have 96 hex digits, but has 64',
    ],
    [
      plain.replace(hexOf(0, 'possession'), '""'),
      'c.yaml:8: members[0].possession: must have 192 hex digits',
    ],
    [
      plain.replace('weight: 1', 'weight: 0'),
      'c.yaml:4: members[0].weight: "0" is not a weight: it must be at least 1',
    ],
    [plain.replace('weight: 1', 'weight: 1.000'), '"1.000" is not a weight: write a whole number'],
    [plain.replace('weight: 1', 'weight: 1e23'), '"1e23" is not a weight: write a whole number'],
    [
      plain.replace('weight: 1', 'wieght: 1'),
      'c.yaml:4: members[0].wieght: unknown key; did you mean "weight"?',
    ],
    [plain.replace('zone: z0', 'zone: Z0'), 'c.yaml:12: members[1].zone: this zone is spelt "Z0" above'],
    [plain.replace('name: m0', 'name: "m\\e[2J"'), 'c.yaml:3: members[0].name: holds a control character'],
    [plain.replace('m0.example.org', '0.0.0.0'), 'c.yaml:6: members[0].address: nobody can dial this'],
    [plain.replace('m0.example.org:7000', '[::1]:7000'), 'c.yaml:6: '],
    [
      withLines('settings: { leader: stable, termBlocks: 5 }'),
      'c.yaml:2: settings.termBlocks: contradicts "leader"',
    ],
    [withLines('settings: { blockBytes: 2MB }'), 'c.yaml:2: settings.blockBytes: must be at most 1048576'],
    [withLines('settings: { reshuffle: maybe }'), 'c.yaml:2: settings.reshuffle: expected true or false'],
    [
      withLines('quorum:\n  all:\n    - m0\n    - m11'),
      'c.yaml:5: quorum.all[1]: no member is named "m11"; did you mean "m1"?',
    ],
    [withLines('quorum: { all: [z0] }'), '"z0" is a zone; write a gate'],
    [
      withLines('quorum: { atLeast: 1, zone: Z1 }'),
      'quorum.zone: no member is in the zone "Z1"; did you mean "z1"?',
    ],
    [withLines('quorum: { atLeast: 3, of: [m0, m1, m0] }'), 'quorum.of[2]: "m0" stands twice'],
    [
      withLines('quorum: { atLeast: 3, zone: z0 }'),
      'quorum.atLeast: this gate can never hold: it needs 3, and has 2',
    ],
    [withLines('quorum: { atLeast: 0, zone: z0 }'), 'quorum.atLeast: this gate would hold with nobody'],
    [withLines('quorum: { atLeast: 0.67, zone: z0 }'), 'write a whole number, or a share such as 2/3'],
    [withLines('quorum: { atLeast: 1, all: [m0] }'), 'c.yaml:2: quorum: a gate has "all", or "any", or else'],
    [withLines(`quorum: ${'{ all: ['.repeat(17)}m0${'] }'.repeat(17)}`), 'nested more than 16 deep'],
    [
      withLines('quorum: { atLeast: 2, of: [m0, m1, m2] }'),
      /c.yaml:2: quorum: the formula is unsafe: there is a quorum without \{m\d, m3\}, one without \{m\d\} and one without \{m\d\}/,
    ],
  ])('%#', (text, message) => {
    expect(() => read(text)).toThrow(message);
  });
});

test('an address is a DNS name, IPv4 or IPv6, with a port', () => {
  expect(parseAddress('tawa-0.tawa.svc.:7000')).toEqual({ host: 'tawa-0.tawa.svc.', port: 7000 });
  expect(parseAddress('10.0.0.1:0')).toEqual({ host: '10.0.0.1', port: 0 });
  expect(parseAddress('[2001:DB8::1]:443')).toEqual({ host: '2001:db8::1', port: 443 });
  for (const bad of [
    'a',
    'a:',
    ':1',
    '::1:7000',
    '[a]:1',
    '10.0.0.256:1',
    '10.1:1',
    'a:65536',
    'tcp://a:1',
    'a b:1',
    '-a:1',
  ]) {
    expect(() => parseAddress(bad), bad).toThrow('is not an address');
  }
});

test('any committee comes back from its file and from its document', () => {
  const name = fc.constantFrom(
    '007',
    '1e3',
    'null',
    '~',
    'a: b',
    '#x',
    '<b>&',
    'São Paulo',
    '東京',
    '- x',
    '"',
    '<<',
    '1'.repeat(70),
  );
  const seat = fc.record({ name, zone: name, weight: fc.bigInt(1n, 2n ** 128n - 1n) });
  const settings = fc.record({
    termBlocks: fc.nat(3),
    reshuffle: fc.boolean(),
    blockBytes: fc.integer({ min: 1, max: 1 << 20 }),
  });
  fc.assert(
    fc.property(
      name,
      fc.uniqueArray(seat, { minLength: 1, selector: (each) => each.name }),
      settings,
      (chain, seats, settings) => {
        const members = seats.map((fields, at) =>
          memberAt(at, { ...fields, address: `[::${at + 1}]:7000`, nodeKey: Buffer.alloc(32, at) }),
        );
        const quorum = {
          of: seats.map((each) => ({ weight: String(each.weight), member: each.name })),
          moreThan: '2/3',
        };
        const committee = new Committee({ chain, epoch: 3, members, settings, quorum });
        expect(canonical(read(formatCommittee(committee)).committee)).toBe(canonical(committee));
        expect(canonical(committeeFromDocument(JSON.parse(canonical(committee))))).toBe(canonical(committee));
      },
    ),
    { seed: 7, numRuns: 40 },
  );
});

describe('damaged input is read or refused, never a crash', () => {
  const committee = zoned([2, 2], {
    atLeast: 2,
    of: [
      { member: 'm0', weight: 1 },
      { moreThan: '1/2', by: 'weight', zone: ['z1'] },
    ],
  });
  const survives = (attempt) => {
    try {
      attempt();
    } catch (error) {
      if (!(error instanceof TawaError)) throw error;
      expect(error.code).toBe('invalid');
    }
  };

  test('in a file', () => {
    const text = formatCommittee(committee, { topology: { fanout: 2 } });
    const edit = fc.tuple(
      fc.nat(520),
      fc.nat(9),
      fc.constantFrom('', ...' \n:-[{"*&#/_0', 'null', '1/0', '9'.repeat(70)),
    );
    fc.assert(
      fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) =>
        survives(() =>
          read(edits.reduce((sum, [at, cut, put]) => sum.slice(0, at) + put + sum.slice(at + cut), text)),
        ),
      ),
      { seed: 8, numRuns: 300 },
    );
  });

  test('in a document', () => {
    const slotsOf = (value) =>
      value instanceof Object
        ? Object.keys(value).flatMap((key) => [[value, key], ...slotsOf(value[key])])
        : [];
    fc.assert(
      fc.property(fc.noBias(fc.nat(999)), fc.jsonValue({ maxDepth: 2 }), (pick, value) => {
        const document = JSON.parse(canonical(committee));
        const slots = slotsOf(document);
        const [container, key] = slots[pick % slots.length];
        container[key] = value;
        survives(() => committeeFromDocument(document));
        survives(() => committeeFromDocument(value));
      }),
      { seed: 9, numRuns: 600 },
    );
  });

  test('a document gets the checks of a file', () => {
    const document = committeeToDocument(four);
    const deep = range(100_000).reduce((inner) => ({ all: [inner] }), 'm0');
    expect(() => committeeFromDocument({ ...document, quorum: deep })).toThrow('nested more than 16 deep');
    expect(() => committeeFromDocument({ ...document, quorum: { any: ['m0', 'm1'] } })).toThrow('unsafe');
    const twice = [...document.members, { ...document.members[0], name: 'again' }];
    expect(() => committeeFromDocument({ ...document, members: twice })).toThrow('has the same blsKey');
  });
});
