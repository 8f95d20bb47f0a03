import { expect, test } from 'vitest';
import { EvidenceKeeper } from '../../src/node/evidence.js';
import { MemoryStorage } from './support.js';

const against = (culprits: number[], epoch = 0, sequence = 0) => ({
  kind: 'votes' as const,
  round: { epoch, view: 0, sequence, phase: 0 },
  culprits,
  bytes: Uint8Array.of(sequence),
});

test("one culprit's flood of evidence cannot crowd out another's", async () => {
  const storage = new MemoryStorage();
  const keeper = await EvidenceKeeper.open(storage, 'chain', 3);
  await keeper.keep(against([4]));
  for (let sequence = 0; sequence < 100; sequence++) await keeper.keep(against([1], 0, sequence));
  await keeper.keep(against([1, 2]));
  const restarted = await EvidenceKeeper.open(storage, 'chain', 3);
  expect(restarted.list().map(({ culprits }) => culprits)).toEqual([[1], [1, 2], [4]]);
});

test("past the limit, the earliest epoch's evidence goes", async () => {
  const storage = new MemoryStorage();
  const keeper = await EvidenceKeeper.open(storage, 'chain', 2);
  for (const epoch of [9, 10, 11, 3]) await keeper.keep(against([0], epoch));
  expect(keeper.list().map(({ round }) => round.epoch)).toEqual([10, 11]);
  expect(storage.contents.size).toBe(2);
});
