import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildRelease, CHECKOUT } from '../../../scripts/release/build.js';
import { findProtoBreaks } from '../../../scripts/release/proto-breaks.js';
import { type Edit, editedRelease } from './copies.js';

const API = 'proto/tawa/v1/tawa.proto';

const breaksIn = (folder: string) => findProtoBreaks(join(buildRelease(), 'proto'), join(folder, 'proto'));

test('the protos keep all that was released', () => {
  expect(breaksIn(CHECKOUT)).toEqual([]);
});

test.for<[string, Edit, string]>([
  ['a removed call', [API, /rpc GetTree.*/, ''], 'RPC "GetTree"'],
  ['a renamed field', [API, 'string status_page', 'string page'], 'changed name'],
  ['a changed type', [API, 'sint32 parent =', 'int32 parent ='], 'changed type'],
  [
    'a renumbered field between peers',
    ['proto/tawa/peer/v1/overlay.proto', ' = 1;', ' = 99;'],
    'was deleted',
  ],
  ['a renumbered field on disk', ['proto/tawa/store/v1/records.proto', ' = 1;', ' = 99;'], 'was deleted'],
])('the guard notices %s', ([, edit, finding]) => {
  expect(breaksIn(editedRelease(edit)).join('\n')).toContain(finding);
});

test('the guard lets a new field pass', () => {
  expect(breaksIn(editedRelease([API, 'message Status {', '$& string motto = 99;']))).toEqual([]);
});

test('a history without the release is named, with its remedy', () => {
  expect(() => buildRelease('1'.repeat(40))).toThrow(/not in this checkout's history.*git fetch --unshallow/);
});
