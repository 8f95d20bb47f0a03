import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SignOnce } from '../../src/node/sidecar/sign-once.js';
import { sha256 } from '../../src/runtime/index.js';
import { MemoryStorage } from './support.js';

const round = (view: number, sequence: number, phase = 0, epoch = 0) => ({ epoch, view, sequence, phase });
const [yes, no] = [sha256('yes'), sha256('no')];

test('a rival digest is refused, also after a restart, and the same one never is', async () => {
  const storage = new MemoryStorage();
  await (await SignOnce.open(storage)).claim('vote', round(1, 1), yes);
  const record = await SignOnce.open(storage);
  await expect(record.claim('vote', round(1, 1), no)).rejects.toMatchObject({ code: 'precondition' });
  await record.claim('vote', round(1, 1), yes);
  await record.claim('vote', round(1, 1, 1), no);
  await record.claim('payload', round(1, 1), no);
});

test("a payload's header is read back after a restart", async () => {
  const storage = new MemoryStorage();
  await (await SignOnce.open(storage)).claim('header', round(1, 1), yes);
  const record = await SignOnce.open(storage);
  expect([...record.get('header', round(1, 1))]).toEqual([...yes]);
  expect(record.get('header', round(1, 2))).toBeUndefined();
});

test('nothing may be signed before it is on disk, not even by a repeated call', async () => {
  const storage = new MemoryStorage();
  const record = await SignOnce.open(storage);
  const release = storage.hold();
  let allowed = 0;
  const claims = [1, 2].map(() => record.claim('vote', round(0, 0), yes).then(() => allowed++));
  await expect(record.claim('vote', round(0, 0), no)).rejects.toThrow('already signed another vote');
  await new Promise(setImmediate);
  expect(allowed).toBe(0);
  release();
  await Promise.all(claims);
  expect(allowed).toBe(2);
});

test('the record stays bounded, and refuses what it has forgotten', async () => {
  const storage = new MemoryStorage();
  const record = await SignOnce.open(storage, 8);
  for (let sequence = 0; sequence < 1000; sequence++) await record.claim('vote', round(0, sequence), yes);
  expect(storage.contents.size).toBeLessThanOrEqual(17);
  const restarted = await SignOnce.open(storage, 8);
  await expect(restarted.claim('vote', round(0, 500), no)).rejects.toMatchObject({ code: 'expired' });
  await restarted.claim('vote', round(0, 999), yes);
  await restarted.claim('vote', round(1, 0), no);
});

test('after a lost store nothing is signed up to the end of the view', async () => {
  const storage = new MemoryStorage();
  await (await SignOnce.open(storage)).forbidThrough(1, 5);
  const record = await SignOnce.open(storage);
  await expect(record.claim('vote', round(5, 2 ** 52, 15, 1), yes)).rejects.toThrow('lost with its store');
  await expect(record.claim('payload', round(99, 0, 0, 0), yes)).rejects.toThrow('lost with its store');
  await record.claim('vote', round(6, 0, 0, 1), yes);
});

test('no order of calls and restarts gets two digests allowed for one round', async () => {
  const step = fc.record({
    round: fc.tuple(fc.constantFrom(0, 9, 16), fc.constantFrom(0, 2, 16, 2 ** 40), fc.nat(1), fc.nat(1)),
    rival: fc.boolean(),
    restart: fc.boolean(),
  });
  const property = fc.asyncProperty(fc.array(step, { minLength: 30, maxLength: 80 }), async (steps) => {
    const storage = new MemoryStorage();
    let record = await SignOnce.open(storage, 3);
    const signed = new Map<string, boolean>();
    for (const { round: parts, rival, restart } of steps) {
      if (restart) record = await SignOnce.open(storage, 3);
      const refusal = await record.claim('vote', round(...parts), rival ? no : yes).catch((error) => error);
      if (refusal) continue;
      expect(signed.get(parts.join()) ?? rival).toBe(rival);
      signed.set(parts.join(), rival);
    }
    expect(signed.size).toBeGreaterThan(0);
  });
  await fc.assert(property, { seed: 4, numRuns: 100 });
});
