/** The edges of the sidecar's record. test/node/sign-once.test.ts has its main promises. */
import { expect, test } from 'vitest';
import { SignOnce } from '../../src/node/sidecar/sign-once.js';
import { sha256 } from '../../src/runtime/index.js';
import { Disk } from './support/ports.js';

const round = (view, sequence = 0) => ({ epoch: 1, view, sequence, phase: 0 });
const DIGEST = sha256('a block');

test('the mark never falls, whether by a later call or by pruning', async () => {
  const disk = new Disk();
  const record = await SignOnce.open(disk, 1);
  for (const view of [1, 2]) await record.claim('vote', round(view), DIGEST);
  for (const view of [5, 3]) await record.forbidThrough(1, view);
  await record.claim('vote', round(6), DIGEST);
  for (const life of [record, await SignOnce.open(disk, 1)]) {
    expect([4, 5, 6].map((view) => life.forbidsView(1, view))).toEqual([true, true, false]);
    await expect(life.claim('vote', round(5, 9), DIGEST)).rejects.toThrow('epoch 1, view 5, sequence 9');
  }
});

test('pruning begins at twice the number to keep, and keeps that many of the highest', async () => {
  const disk = new Disk();
  let record = await SignOnce.open(disk, 3);
  const views = [6, 1, 2, 3, 4, 5, 7];
  const held = () => views.filter((view) => record.has('vote', round(view))).toSorted();
  for (const view of views.slice(0, 6)) await record.claim('vote', round(view), DIGEST);
  expect(held()).toEqual([1, 2, 3, 4, 5, 6]);
  await record.claim('vote', round(7), DIGEST);
  expect(held()).toEqual([4, 5, 6, 7]);
  for (const view of [8, 9]) await record.claim('vote', round(view), DIGEST);
  await expect(record.claim('vote', round(3), DIGEST)).rejects.toThrow('has been pruned');
  expect(held()).toEqual([4, 5, 6, 7]);
  record = await SignOnce.open(disk, 1);
  await record.claim('vote', round(10), DIGEST);
  expect(held()).toEqual([]);
});

test('the records keep the keys under which earlier releases left them', async () => {
  const disk = new Disk();
  const record = await SignOnce.open(disk);
  await record.forbidThrough(0, 0);
  await record.claim('vote', round(2, 10), DIGEST);
  expect([...disk.contents.keys()]).toEqual([
    'node/mark',
    'node/signed/00000000000001.00000000000002.0000000000000a.00000000000000.vote',
  ]);
});
