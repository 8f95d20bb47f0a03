import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Gate } from '../../src/network/gate.js';
import { decodeHello } from '../../src/network/hello.js';
import { SendQueue } from '../../src/network/flow/send-queue.js';
import { encodeRecords, Kind, kindOf, ProtocolError, RecordReader } from '../../src/network/records.js';
import { Shaper } from '../../src/network/shaper.js';
import { Uplink } from '../../src/network/uplink.js';
import { type Lane, MAX_FRAME_BYTES, seededRandom, sha256, toHex } from '../../src/runtime/index.js';

function feed(reader: RecordReader, bytes: Uint8Array, chunkBytes = () => bytes.length) {
  for (let start = 0; start < bytes.length;) {
    const chunk = Uint8Array.from(bytes.subarray(start, start + chunkBytes()));
    for (let offset = 0; offset < chunk.length;) offset = reader.read(chunk, offset);
    start += chunk.length;
  }
}

const header = (kind: number, length: number) => Buffer.from([kind, length >> 16, length >> 8, length]);

/** Its timers fire only at multiples of `tickMs`. */
function coarseClock(tickMs: number) {
  const timers = new Set<{ atMs: number; action: () => void }>();
  let nowMs = 0;
  return {
    nowMs: () => nowMs,
    after(delayMs: number, action: () => void) {
      const timer = { atMs: nowMs + delayMs, action };
      timers.add(timer);
      return { cancel: () => void timers.delete(timer) };
    },
    runTo(endMs: number) {
      while (nowMs < endMs) {
        nowMs += tickMs;
        for (const timer of [...timers]) if (timer.atMs <= nowMs && timers.delete(timer)) timer.action();
      }
    },
  };
}

describe('records', () => {
  test('each lane keeps its frames and their order, however writes interleave and reads are cut', () => {
    const step = fc.record({
      lane: fc.constantFrom<Lane>('control', 'payload', 'bulk'),
      size: fc.oneof(fc.nat(9), fc.nat(600_000), fc.integer({ min: 262_000, max: 262_020 })),
      flush: fc.boolean(),
    });
    const property = fc.property(fc.array(step), fc.nat(), fc.boolean(), (steps, seed, interleaves) => {
      const random = seededRandom(seed);
      const sent = { control: [] as string[], payload: [] as string[], bulk: [] as string[] };
      const received = { control: [] as string[], payload: [] as string[], bulk: [] as string[] };
      // The stream does not name a frame's lane, but frames arrive in the order in which they leave the queue.
      const left: Lane[] = [];
      const sendQueue = new SendQueue((lane) => left.push(lane));
      sendQueue.interleaves = interleaves;
      const reader = new RecordReader((kind, body) => {
        expect(kind).toBe(kindOf(left[0]!));
        received[left.shift()!].push(toHex(sha256(body)));
      });
      const write = () => {
        const records = sendQueue.take(random.below(2) ? 'payload' : 'bulk', 20_000 + random.below(400_000));
        if (!interleaves) expect(records.filter(({ kind }) => kind > Kind.part)).toEqual([]);
        feed(reader, encodeRecords(records), () => 1 + random.below(random.below(2) ? 5 : 70_000));
      };
      for (const { lane, size, flush } of steps) {
        const body = Buffer.alloc(size, sha256(String(random.below(1e9))).subarray(1));
        sent[lane].push(toHex(sha256(body)));
        sendQueue.push(lane, { kind: kindOf(lane), body }, 0);
        if (flush) write();
      }
      while (!sendQueue.isEmpty) write();
      expect(received).toEqual(sent);
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test('small payloads share a write, but no piece waits for the next one to cross the link', () => {
    const sendQueue = new SendQueue(() => undefined);
    for (const size of [100, 100, 43_000, 43_000, 128_000])
      sendQueue.push('payload', { kind: Kind.payload, body: Buffer.alloc(size) }, 0);
    const writes = [];
    while (!sendQueue.isEmpty) writes.push(encodeRecords(sendQueue.take('payload')).length);
    expect(writes).toEqual([43_212, 43_004, 128_004]);
  });

  test.each([
    ['an oversized control frame', [header(Kind.control, MAX_FRAME_BYTES.control + 1)]],
    ['an oversized payload', [header(Kind.payload, MAX_FRAME_BYTES.payload + 1)]],
    ['an oversized payload in parts', [header(Kind.begin, MAX_FRAME_BYTES.payload + 1)]],
    ['a part that overruns its payload', [header(Kind.begin, 10), header(Kind.part, 11)]],
    ['a part of nothing', [header(Kind.part, 1)]],
    ['a second unfinished payload', [header(Kind.begin, 10), header(Kind.begin, 10)]],
    ['a second unfinished bulk frame', [header(Kind.beginBulk, 10), header(Kind.beginBulk, 10)]],
    ['a part of bulk inside a payload', [header(Kind.begin, 10), header(Kind.bulkPart, 1)]],
    ['oversized bulk', [header(Kind.beginBulk, MAX_FRAME_BYTES.bulk + 1)]],
    ['an unknown kind', [header(200, 0)]],
  ])('%s is refused from its header alone', (_name, headers) => {
    expect(() => feed(new RecordReader(() => undefined), Buffer.concat(headers))).toThrow(ProtocolError);
  });

  test('garbage is refused or yields no more bytes than it has', () => {
    const piece = fc.oneof(
      fc.uint8Array({ maxLength: 40 }),
      fc.tuple(fc.nat(10), fc.nat(20)).map(([kind, length]) => header(kind, length)),
    );
    const property = fc.property(fc.array(piece), (pieces) => {
      const bytes = Buffer.concat(pieces);
      let yielded = 0;
      try {
        feed(new RecordReader((_kind, body) => (yielded += body.length)), bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(ProtocolError);
      }
      expect(yielded).toBeLessThanOrEqual(bytes.length);
      expect(decodeHello(bytes) !== undefined).toBe(bytes.length >= 48 && bytes.length % 40 === 8);
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

describe('the shaped uplink', () => {
  const BYTE_PER_MS = 8000;

  test('a control frame interrupts a payload, which ends later by just as much', () => {
    const clock = coarseClock(1);
    const uplink = new Uplink(clock, BYTE_PER_MS);
    const arrivals: Record<string, number> = {};
    const send = (name: string, lane: Lane, bytes: number, delayMs: number) =>
      uplink.send(lane, bytes, delayMs, () => (arrivals[name] = clock.nowMs()));
    send('far', 'payload', 100, 50);
    send('near', 'payload', 20, 5);
    clock.runTo(30);
    send('vote', 'control', 10, 50);
    expect(uplink.busyMs('payload')).toBe(100);
    clock.runTo(500);
    expect(arrivals).toEqual({ vote: 90, near: 135, far: 160 });
    expect(uplink.busyMs('payload')).toBe(0);
  });

  test('a slow path holds up its own peer alone', () => {
    const clock = coarseClock(1);
    const pathTo = (peer: string) => ({ delayMs: 5, flowBitsPerSecond: peer === 'slow' ? 800 : undefined });
    const shaper = new Shaper(clock, { bitsPerSecond: BYTE_PER_MS, pathTo });
    const arrivals: string[] = [];
    for (const peer of ['slow', 'slow', 'fast']) {
      shaper.send(peer, 'payload', 66, () => arrivals.push(`${peer} ${clock.nowMs()}`));
    }
    clock.runTo(3000);
    expect(arrivals).toEqual(['fast 305', 'slow 1105', 'slow 2105']);
  });

  test('coarse timers cost no capacity, and idle time earns none', () => {
    const clock = coarseClock(16);
    const uplink = new Uplink(clock, BYTE_PER_MS * 4);
    clock.runTo(1600);
    let arrived = 0;
    for (let frame = 0; frame < 5000; frame++) uplink.send('payload', 1, 0, () => arrived++);
    clock.runTo(1600 + 800);
    expect(arrived).toBe(800 * 4);
  });
});

describe('the gate', () => {
  const entries = (gate: Gate, hosts: string[]) => hosts.filter((host) => gate.enter(host)).length;

  test('an outsider gets a burst and then five handshakes a second, at no cost to other hosts', () => {
    const clock = coarseClock(1000);
    const gate = new Gate(clock, () => 20);
    const outsider = new Array<string>(1000).fill('10.0.0.9');
    expect(entries(gate, outsider)).toBe(20);
    clock.runTo(1000);
    expect(entries(gate, outsider)).toBe(5);
    expect(gate.enter('10.0.0.1')).toBe(true);
  });

  test('many outsiders share one ration, which a member’s host does not need', () => {
    const gate = new Gate(coarseClock(1), () => 20);
    for (let restart = 0; restart < 100; restart++) {
      expect(gate.enter('10.0.0.1')).toBe(true);
      gate.refund('10.0.0.1', 'member');
    }
    const crowd = Array.from({ length: 10_000 }, (_, index) => `host-${index}`);
    expect(entries(gate, crowd)).toBe(20);
    expect(gate.enter('10.0.0.1')).toBe(true);
  });
});
