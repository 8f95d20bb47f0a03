import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EventBuffer, type NewEvent } from '../../src/node/sidecar/event-buffer.js';
import { Budget, TawaError } from '../../src/runtime/index.js';
import { take } from './support.js';

const peers = (holderBytes = 1 << 20) => new Budget<string>({ holderBytes, totalBytes: 4 * holderBytes });
const round = (sequence: number) => ({ epoch: 0, view: 0, sequence, phase: 0 });
const delivery = (sequence: number, bytes = 1): NewEvent => ({
  kind: 'delivery',
  round: round(sequence),
  origin: 0,
  collector: 0,
  payload: new Uint8Array(bytes),
});
const message: NewEvent = {
  kind: 'message',
  epoch: 0,
  sender: 1,
  senderNodeKey: new Uint8Array(32),
  body: new Uint8Array(1),
};

test('a host resumes just after its cursor', async () => {
  const buffer = new EventBuffer(peers());
  for (const sequence of [1, 2, 3]) buffer.add(delivery(sequence));
  const [first] = await take(1, buffer.read());
  expect(await take(2, buffer.read({ cursor: first!.cursor }))).toMatchObject([
    { round: round(2) },
    { round: round(3) },
  ]);
});

test('a host that falls behind is told how much it missed, and which rounds', async () => {
  const buffer = new EventBuffer(peers(), { events: 100, bytes: 250 });
  buffer.add(delivery(1, 100));
  const [first] = await take(1, buffer.read());
  for (const event of [delivery(2, 100), message, delivery(3, 100), delivery(4, 100), delivery(5, 100)])
    buffer.add(event);
  expect(await take(4, buffer.read({ cursor: first!.cursor }))).toMatchObject([
    { kind: 'gap', reason: 'overflow', deliveries: 1, messages: 0, rounds: [round(2)] },
    { kind: 'message' },
    { kind: 'gap', reason: 'overflow', deliveries: 1, messages: 0, rounds: [round(3)] },
    { kind: 'delivery', round: round(4) },
  ]);
});

test('a cursor from before a restart gives a gap, and then all of the new run', async () => {
  const [before, after] = [new EventBuffer(peers()), new EventBuffer(peers())];
  before.add(delivery(1));
  after.add(delivery(7));
  const [old] = await take(1, before.read());
  const [gap, next] = await take(2, after.read({ cursor: old!.cursor }));
  expect([gap, next]).toMatchObject([{ kind: 'gap', reason: 'restart' }, { round: round(7) }]);
  expect(await take(1, after.read({ cursor: gap!.cursor }))).toEqual([next]);
});

test('a waiting stream ends quietly at its signal, and as unavailable when the node stops', async () => {
  const buffer = new EventBuffer(peers());
  buffer.add(message);
  const leaving = new AbortController();
  const [left, stopped] = [leaving.signal, undefined].map((signal) =>
    take(1, buffer.read({ onlyNew: true, signal })),
  );
  leaving.abort();
  expect(await left).toEqual([]);
  buffer.close();
  await expect(stopped).rejects.toMatchObject({ code: 'unavailable' });
});

test('whatever its pace, a host sees each delivery once or finds it in a gap', async () => {
  const property = fc.asyncProperty(
    fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1 }),
    async (bursts) => {
      const buffer = new EventBuffer(peers(), { events: 5, bytes: 1000 });
      const accounted: number[] = [];
      let [added, cursor] = [0, ''];
      const readOne = async () => {
        const [event] = await take(1, buffer.read({ cursor }));
        cursor = event!.cursor;
        if (event!.kind === 'gap') accounted.push(...event.rounds.map(({ sequence }) => sequence));
        if (event!.kind === 'delivery') accounted.push(event.round.sequence);
      };
      for (const burst of bursts) {
        for (let count = 0; count < burst; count++) buffer.add(delivery(added++));
        await readOne();
      }
      while (accounted.length < added) await readOne();
      expect(accounted).toEqual([...Array(added).keys()]);
    },
  );
  await fc.assert(property, { seed: 2 });
});

test('a made-up cursor is refused', () => {
  const buffer = new EventBuffer(peers());
  fc.assert(
    fc.property(
      fc.string({ minLength: 1 }),
      (cursor) => void expect(() => buffer.read({ cursor })).toThrow(TawaError),
    ),
    { seed: 3 },
  );
});
