import { describe, expect, test } from 'vitest';
import { SignerSet } from '../../src/committee/index.js';
import { seededRandom } from '../../src/runtime/index.js';
import { MEASURED_COSTS } from '../../src/simulator/machine/costs.js';
import { wireBytes } from '../../src/simulator/machine/link.js';
import { Simulation } from '../../src/simulator/cluster/simulation.js';
import { LANE_BYTES } from '../../src/simulator/machine/transport.js';

const FREE = Object.fromEntries(Object.keys(MEASURED_COSTS).map((name) => [name, 0]));
/** A byte takes a microsecond, and a frame 50 ms to cross. */
const LINKS = { members: 4, rttMs: 100, bitsPerSecond: 8e6 };
const LARGE = 100_000;
const LARGE_MS = wireBytes(LARGE) / 1000;

function setUp(init = {}) {
  const simulation = new Simulation({ ...LINKS, costs: FREE, ...init });
  const arrivals = [];
  const boot = (id) => {
    const ports = simulation.machine(id).boot();
    ports.transport.listen((_, frame) => arrivals.push({ to: id, tag: frame[0], atMs: simulation.nowMs }));
    return ports;
  };
  const ports = simulation.machines.map(({ id }) => boot(id));
  const send = (from, to, lane, bytes, tag = 0) =>
    ports[from].transport.send(simulation.machine(to).peer, lane, new Uint8Array(bytes).fill(tag, 0, 1));
  const times = () => arrivals.map(({ atMs }) => atMs);
  return { simulation, ports, arrivals, send, times, boot };
}

const near = (values) => values.map((value) => expect.closeTo(value, 6));

describe('time', () => {
  test('promises settle, however long their chain, before time moves on', async () => {
    const { simulation, ports } = setUp();
    const seen = [];
    ports[0].runtime.clock.after(10, async () => {
      for (let hop = 0; hop < 1000; hop++) await undefined;
      seen.push(['chain', simulation.nowMs]);
    });
    ports[1].runtime.clock.after(10, () => seen.push(['next', simulation.nowMs]));
    ports[1].runtime.clock.after(5, () => seen.push('cancelled')).cancel();
    await simulation.runFor(20);
    expect(seen).toEqual([
      ['chain', 10],
      ['next', 10],
    ]);
    expect(simulation.nowMs).toBe(20);
  });

  test('actions run by time, and in their order within one instant', async () => {
    const { simulation } = setUp();
    const random = seededRandom(1);
    const planned = Array.from({ length: 3000 }, (_, serial) => [random.below(200), serial]);
    const ran = [];
    for (const entry of planned) simulation.at(entry[0], () => ran.push(entry));
    await simulation.runFor(200);
    expect(ran).toEqual(planned.toSorted((left, right) => left[0] - right[0]));
  });

  test("a member's exception or failure ends the run", async () => {
    const { simulation, ports } = setUp();
    ports[0].runtime.clock.after(1, () => expect.unreachable('thrown'));
    await expect(simulation.runFor(5)).rejects.toThrow('thrown');
    ports[1].runtime.fail(new Error('no disk'));
    await expect(simulation.runFor(5)).rejects.toThrow('no disk');
  });

  test('a seed replays jitter and loss exactly, and frames of a lane stay in order', async () => {
    const run = async (seed) => {
      const { simulation, arrivals, send } = setUp({ seed, jitterMs: 40 });
      simulation.network.loss = 0.25;
      for (let tag = 0; tag < 200; tag++) simulation.at(tag, () => send(0, 1, 'control', 10, tag));
      await simulation.runFor(1000);
      return arrivals;
    };
    const arrivals = await run(1);
    expect(await run(1)).toEqual(arrivals);
    expect(await run(2)).not.toEqual(arrivals);
    expect(arrivals).toEqual(arrivals.toSorted((left, right) => left.tag - right.tag));
    expect(Math.abs(arrivals.length - 150)).toBeLessThan(20);
  });
});

describe('links', () => {
  test('an uplink carries one frame at a time, and a frame is not stored on the way', async () => {
    const { simulation, ports, send, times } = setUp();
    for (const to of [1, 2, 3]) send(0, to, 'payload', LARGE);
    expect(ports[0].transport.uplinkBusyMs('payload')).toBeCloseTo(3 * LARGE_MS);
    await simulation.runFor(1000);
    expect(times()).toEqual(near([1, 2, 3].map((turn) => 50 + turn * LARGE_MS)));
  });

  test('a downlink carries one frame at a time', async () => {
    const { simulation, send, times } = setUp();
    for (const from of [1, 2, 3]) send(from, 0, 'payload', LARGE);
    await simulation.runFor(1000);
    expect(times()).toEqual(near([1, 2, 3].map((turn) => 50 + turn * LARGE_MS)));
  });

  test('a control frame overtakes payloads, which make up its time', async () => {
    const { simulation, send, times } = setUp();
    const smallMs = wireBytes(1000) / 1000;
    send(0, 1, 'payload', LARGE);
    send(0, 1, 'payload', LARGE);
    simulation.at(10, () => send(0, 1, 'control', 1000));
    await simulation.runFor(1000);
    expect(times()).toEqual(near([60 + smallMs, 50 + LARGE_MS, 50 + 2 * LARGE_MS + smallMs]));
  });

  test('a new rate applies to the frames that are already queued', async () => {
    const { simulation, send, times } = setUp();
    send(0, 1, 'payload', LARGE);
    send(0, 2, 'payload', LARGE);
    simulation.machine(0).setRate(4e6);
    await simulation.runFor(1000);
    expect(times()).toEqual(near([50 + LARGE_MS, 50 + 3 * LARGE_MS]));
  });

  test('a slow flow holds up only its own frames', async () => {
    const { topology } = new Simulation(LINKS).chain;
    const { simulation, send, times } = setUp({ topology: { ...topology, flowBitsPerSecond: [[2e6]] } });
    for (const to of [1, 2, 1]) send(0, to, 'payload', LARGE);
    await simulation.runFor(2000);
    expect(times()).toEqual(near([4, 5, 8].map((turns) => 50 + turns * LARGE_MS)));
  });

  test('the lane to a hung peer fills up, and empties when it resumes', async () => {
    const { simulation, arrivals, send } = setUp();
    simulation.hang(1);
    let accepted = 0;
    for (; send(0, 1, 'control', LARGE); accepted++) await simulation.runFor(200);
    expect(accepted).toBe(Math.floor(LANE_BYTES.control / LARGE));
    expect(arrivals).toEqual([]);
    simulation.resume(1);
    await simulation.runFor(1);
    expect(arrivals).toHaveLength(accepted);
    expect(send(0, 1, 'control', LARGE)).toBe(true);
  });

  test('a crash loses unsent frames, and peers learn of it after the one-way delay', async () => {
    const { simulation, arrivals, send, boot } = setUp();
    for (const to of [1, 2, 3]) send(0, to, 'payload', LARGE);
    await simulation.runFor(150);
    simulation.crash(0);
    expect(send(1, 0, 'control', 1)).toBe(true);
    await simulation.runFor(50);
    expect(send(1, 0, 'control', 1)).toBe(false);
    boot(0);
    send(2, 0, 'control', 1, 7);
    await simulation.runFor(1000);
    expect(arrivals.map(({ to, tag }) => `${to}:${tag}`)).toEqual(['1:0', '0:7']);
  });

  test('twins both receive, unless a partition parts them', async () => {
    const { simulation, arrivals, send } = setUp({ twins: [1] });
    send(0, 1, 'control', 1);
    await simulation.runFor(100);
    simulation.network.partition([0, 4]);
    send(0, 1, 'control', 1);
    await simulation.runFor(100);
    expect(arrivals.map(({ to }) => to)).toEqual([1, 4, 4]);
  });

  test('hooks rewrite what a machine sends and receives', async () => {
    const { simulation, arrivals, send } = setUp();
    simulation.machine(0).hooks = {
      send: (peer, lane, [tag], pass) => pass(peer, lane, Uint8Array.of(tag + 1)),
    };
    simulation.machine(1).hooks = { receive: (peer, [tag], pass) => pass(peer, Uint8Array.of(tag * 2)) };
    send(0, 1, 'control', 1, 4);
    await simulation.runFor(100);
    expect(arrivals[0].tag).toBe(10);
  });
});

describe('core and disk', () => {
  test('a core does one thing at a time, and a frame leaves after the work before it', async () => {
    const { simulation, ports, send, times } = setUp({ costs: { ...FREE, blsSign: 3, nodeSign: 2 } });
    const { cryptography } = ports[0];
    const doneAtMs = [];
    cryptography.signAsNode(Uint8Array.of(1));
    send(0, 1, 'control', 966);
    for (const tag of [1, 2])
      cryptography.sign(Uint8Array.of(tag)).then(() => doneAtMs.push(simulation.nowMs));
    await simulation.runFor(100);
    expect(doneAtMs).toEqual([5, 8]);
    expect(times()).toEqual(near([53]));
    expect(simulation.machine(0).cpuMs).toBe(8);
  });

  test('writes share a sync, and a crash loses exactly those that had not resolved', async () => {
    const { simulation, ports, boot } = setUp({ costs: { ...FREE, diskSync: 10 } });
    const resolved = [];
    const write = (key) =>
      ports[0].storage
        .write([{ key, value: Uint8Array.of(1) }])
        .then(() => resolved.push(key + simulation.nowMs));
    for (const key of 'abc') write(key);
    simulation.at(15, () => write('d'));
    await simulation.runFor(25);
    const { storage } = boot(0);
    await simulation.runFor(25);
    expect(resolved).toEqual(['a10', 'b20', 'c20']);
    const found = await simulation.settle(storage.scan({ from: 'a', to: 'z', limit: 2, reverse: true }));
    expect(found.map(({ key }) => key)).toEqual(['c', 'b']);
  });

  test('after one failed write, every later one fails', async () => {
    const { simulation, ports } = setUp();
    for (const full of [true, false]) {
      simulation.machine(0).disk.full = full;
      await expect(simulation.settle(ports[0].storage.write([{ key: 'a' }]))).rejects.toThrow('disk is full');
    }
  });
});

describe('stand-in cryptography', () => {
  const message = new Uint8Array(32).fill(1);

  test('a sum verifies for its signers and multiplicities, and for nothing else', async () => {
    const { simulation, ports } = setUp();
    const { committee } = simulation.genesis;
    const { cryptography } = ports[3];
    const [one, two] = await simulation.settle(
      Promise.all([0, 1].map((id) => ports[id].cryptography.sign(message))),
    );
    const counts = (...times) => SignerSet.from(times.map((count, member) => [member, count]));
    const addends = [
      { signature: one, times: 3 },
      { signature: two, times: 1 },
    ];
    const signature = await simulation.settle(
      cryptography.sumAndVerify(committee, message, counts(3, 1), addends),
    );
    const holds = (change) =>
      simulation.settle(
        cryptography.verify(committee, [{ message, signers: counts(3, 1), signature, ...change }]),
      );
    expect(signature).toHaveLength(96);
    expect(await holds({})).toBe(true);
    for (const signers of [counts(3), counts(1, 3), counts(3, 1, 1), SignerSet.of(9)]) {
      expect(await holds({ signers })).toBe(false);
    }
    expect(await holds({ message: message.with(31, 2) })).toBe(false);
    for (let at = 0; at < 96; at++) {
      expect(await holds({ signature: signature.with(at, signature[at] ^ 0x80) })).toBe(false);
    }
  });

  test("a node's signature is bound to its key and message", () => {
    const [signer, other] = setUp().ports.map(({ cryptography }) => cryptography);
    const signature = signer.signAsNode(message);
    expect(other.verifyNode(signer.nodeKey, message, signature)).toBe(true);
    expect(other.verifyNode(other.nodeKey, message, signature)).toBe(false);
    expect(other.verifyNode(signer.nodeKey, message.with(0, 0), signature)).toBe(false);
  });

  test('shared decoding is charged to each, and still exposes a changed piece', async () => {
    const { simulation, ports } = setUp({ costs: {} });
    const random = seededRandom(3);
    const payload = new Uint8Array(3000).map(() => random.below(256));
    const code = { needed: 3, total: 5 };
    const encoding = await simulation.settle(ports[0].cryptography.encode(payload, code));
    const some = encoding.pieces.map((piece, at) => (at < 2 ? undefined : piece));
    const decode = (id, pieces) => simulation.settle(ports[id].cryptography.decode(pieces, 3000, code));
    expect((await decode(1, some)).payload).toBe(encoding.payload);
    expect(simulation.machine(1).cpuMs).toBeGreaterThan(0);
    const changed = await decode(2, some.with(4, some[4].with(0, some[4][0] ^ 1)));
    expect(changed.hashes).not.toEqual(encoding.hashes);
  });
});
