import { expect, test } from 'vitest';
import { decodeText, reportDoubtsTo } from '../../src/input/index.js';

function doubtsAbout(bytes: Uint8Array): string[] {
  const doubts: string[] = [];
  decodeText(
    Buffer.concat([Buffer.from('zones:\r\n  '), bytes, Buffer.from(': 4\r\n')]),
    'a',
    1000,
    (doubt) => doubts.push(doubt),
  );
  return doubts;
}

test.each([
  ['Москва in Windows-1251', 'cceef1eae2e0'],
  ['Уфа in KOI8-R', 'f5c6c1'],
  ['Αθήνα in Windows-1253', 'c1e8deede1'],
  ['Wrocław in Windows-1250', '57726f63b36177'],
  ['Łódź in Windows-1250', 'a3f3649f'],
  ['Plzeň in Windows-1250', '506c7a65f2'],
  ['İzmir in Windows-1254', 'dd7a6d6972'],
  ['東京 in Shift JIS', '938c8b9e'],
  ['北京 in GBK', 'b1b1bea9'],
  ['서울 in EUC-KR', 'bcadbfef'],
  ['Zürich in Mac Roman', '5a9f72696368'],
  ['São Paulo in Mac Roman', '538b6f205061756c6f'],
  ['Montréal in code page 850', '4d6f6e747282616c'],
  ['Zürich in code page 850', '5a8172696368'],
])('%s is doubted, with its line', (_name, hex) => {
  expect(doubtsAbout(Buffer.from(hex, 'hex'))).toEqual([
    expect.stringMatching(
      /^a:2: this is not UTF-8, and as Windows-1252 it reads ".+"; if that is wrong, save/,
    ),
  ]);
});

test.each([
  'São Paulo',
  'Zürich, MÜNCHEN, Gießen, Größe',
  'Île-de-France, créé à Besançon',
  'Conceição, Logroño, Århus, Hämeenlinna, Jyväskylä, Mataró',
  'L\x92Aquila \x96 \x93Forlì e Cesena\x94\x85',
  '40\xa0µs, 5 \x80, £20, 30°C, m², «été»',
])('%j is taken for Windows-1252 in silence', (text) => {
  expect(doubtsAbout(Buffer.from(text, 'latin1'))).toEqual([]);
});

test('Unicode is never doubted', () => {
  expect(doubtsAbout(Buffer.from('Москва Wroc³aw'))).toEqual([]);
});

test('a file that is read twice is doubted once', () => {
  const doubts: string[] = [];
  reportDoubtsTo((doubt) => doubts.push(doubt));
  for (const name of ['a', 'a', 'b']) decodeText(Buffer.from('Wroc³aw', 'latin1'), name);
  expect(doubts).toEqual([expect.stringMatching(/^a:1: .*"Wroc³aw"/), expect.stringMatching(/^b:1: /)]);
});
