/** What a sidecar keeps for a host that does not read, at its real limits. */
import { expect, test } from 'vitest';
import { EventBuffer } from '../../src/node/sidecar/event-buffer.js';
import { range } from '../failure-cases/support.js';
import { roundAt } from '../overlay/support.js';
import { bareCluster, MIB } from './support.js';

const LARGE = new Uint8Array(4 * MIB);
const SMALL = new Uint8Array(100);

function newBuffer() {
  const buffer = new EventBuffer(bareCluster().overlay(0).budget);
  let sequence = 0;
  return {
    deliver: (origin, payload) =>
      buffer.add({ kind: 'delivery', round: roundAt(sequence++), origin, collector: origin, payload }),
    message: (sender, body) =>
      buffer.add({ kind: 'message', epoch: 0, sender, senderNodeKey: Uint8Array.of(sender), body }),
    /** Everything from the start. */
    async read() {
      const events = [];
      for await (const event of buffer.read()) {
        events.push(event);
        if (event.kind === 'delivery' && event.round.sequence === sequence - 1) return events;
      }
    },
  };
}

test("a flood of messages displaces no delivery, and no lighter peer's message", async () => {
  // One peer meets its own limit, and ten meet that of all.
  for (const [flooders, kept] of [
    [1, 2],
    [10, 15],
  ]) {
    const { deliver, message, read } = newBuffer();
    deliver(0, LARGE);
    message(99, SMALL);
    for (const at of range(40)) message(1 + (at % flooders), LARGE);
    deliver(0, SMALL);
    const [first, second, ...rest] = await read();
    expect([first.kind, second.sender]).toEqual(['delivery', 99]);
    expect(rest.filter(({ kind }) => kind === 'message')).toHaveLength(kept);
    const gaps = rest.filter(({ kind }) => kind === 'gap');
    expect(gaps.reduce((count, { messages }) => count + messages, 0)).toBe(40 - kept);
  }
});

test("a former leader's deliveries do not displace the present one's", async () => {
  const { deliver, read } = newBuffer();
  for (const origin of [...Array(7).fill(1), ...Array(40).fill(0)]) deliver(origin, LARGE);
  const origins = (await read()).flatMap(({ origin }) => origin ?? []);
  expect(origins).toEqual([...Array(7).fill(1), ...Array(9).fill(0)]);
});

test.each([
  ['16,384 events', 16_384, SMALL],
  ['64 MiB', 16, LARGE],
])('deliveries are kept up to %s, and then a gap names the oldest', async (_, most, payload) => {
  for (const excess of [0, 1]) {
    const { deliver, read } = newBuffer();
    for (let count = 0; count < most; count++) deliver(0, payload);
    if (excess) deliver(0, SMALL);
    const gaps = (await read()).filter(({ kind }) => kind === 'gap');
    expect(gaps.map(({ rounds }) => rounds)).toEqual(excess ? [[roundAt(0)]] : []);
  }
});
