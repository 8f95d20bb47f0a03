import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { findApiBreaks } from '../../../scripts/release/api-breaks.js';
import { makeApiReport, REPORT_FILE } from '../../../scripts/release/api-report.js';
import { buildRelease, CHECKOUT } from '../../../scripts/release/build.js';
import { type Edit, editedRelease } from './copies.js';

const INDEX = 'dist/index.d.ts';
const API = 'dist/node/api.d.ts';
const REWARDS = 'dist/overlay/rewards.d.ts';
const ERRORS = 'dist/runtime/errors.d.ts';

test('the API report is up to date', () => {
  const remedy = 'compat/tawa.api.md is stale. Renew it with `npm run api:report`, and commit it';
  expect(readFileSync(REPORT_FILE, 'utf8'), remedy).toBe(makeApiReport(CHECKOUT));
});

test('the report shows a change to a type that is reached but not exported', () => {
  const folder = editedRelease([
    API,
    'interface SubmitOptions extends CallOptions {',
    '$& urgent?: boolean;',
  ]);
  expect(makeApiReport(folder)).toContain('urgent?: boolean');
});

test('the exports keep all that was released, whatever the report says', () => {
  expect(findApiBreaks(buildRelease(), CHECKOUT)).toEqual([]);
});

/** Each with the end of the sentence that names it. */
const BREAKS: [Edit, string][] = [
  [[INDEX, /export \{ readEpochFiles.*/, ''], 'typeof readEpochFiles is gone'],
  [[INDEX, 'type ErrorCode, TawaError', 'type ErrorCode, type TawaError'], 'typeof TawaError is gone'],
  [[INDEX, ' DirectMessage,', ''], 'DirectMessage is gone'],
  [[API, 'readonly statusPage', 'readonly page'], 'Status.statusPage is gone'],
  [[API, 'readonly acceptOnly?: boolean;', ''], 'LogApi.submit(options).acceptOnly is gone'],
  [[API, 'weight: bigint', 'weight: number'], 'Member.weight was bigint, and is number'],
  [[API, 'zone: string', 'zone: any'], 'Member.zone was string, and is any'],
  [[API, 'firstHeight: number', 'firstHeight: number | null'], 'Status.firstHeight can now be null'],
  [[API, 'interface Proposal {', '$& fee: number;'], 'OverlayApi.disseminate(proposal).fee is now required'],
  [[API, 'proof(height: number', 'proof(height: 1'], 'LogApi.proof(height) was number, and is 1'],
  [[API, 'tree(options?: CallOptions)', 'tree()'], 'Client.tree(options) is gone'],
  [[API, 'readonly sender: number;', ''], 'OverlayEvent.sender is gone'],
  [
    [API, 'transactions: readonly Uint8Array[], ', 'transactions: Uint8Array[], '],
    'and is Uint8Array<ArrayBufferLike>[]',
  ],
  [[REWARDS, ': RewardPolicy): void', ': RewardPolicy, strict: boolean): void'], 'requires more arguments'],
  [[ERRORS, "| 'storage'", ''], 'ErrorCode can no longer be "storage"'],
];

test('the guard notices each removal, narrowing and change of type', () => {
  const found = findApiBreaks(buildRelease(), editedRelease(...BREAKS.map(([edit]) => edit)));
  const missed = BREAKS.filter(([, finding]) => !found.some((sentence) => sentence.endsWith(finding)));
  expect(missed).toEqual([]);
});

test('the guard lets additions pass', () => {
  const folder = editedRelease(
    [INDEX, /$/, 'export declare function greet(): void;'],
    [API, 'interface Status {', '$& motto: string;'],
    [API, 'interface Proposal {', '$& fee?: number;'],
    [API, 'interface LogApi {', '$& prune(): void;'],
    [API, 'proof(height: number', 'proof(height: number | bigint'],
    [REWARDS, ': RewardPolicy): void', ': RewardPolicy, strict?: boolean): void'],
  );
  expect(findApiBreaks(buildRelease(), folder)).toEqual([]);
});

test('the package exports every type that its signatures name', () => {
  expect(() => makeApiReport(buildRelease(), { allowsUnexported: false })).toThrow('ae-forgotten-export');
  expect(() => makeApiReport(CHECKOUT, { allowsUnexported: false })).not.toThrow();
});
