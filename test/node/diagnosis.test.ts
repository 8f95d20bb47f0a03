import { expect, test } from 'vitest';
import { Committee } from '../../src/committee/index.js';
import { Watch } from '../../src/node/diagnosis/index.js';
import { Listeners, sha256 } from '../../src/runtime/index.js';

const range = (count: number) => Array.from({ length: count }, (_, index) => index);
const refused = { kind: 'connection', reason: 'refused', seconds: 1 };

/** Member 0 of a committee whose network is `world.outageOf`. It learns of a peer only by checking it. */
function watching(size: number, { weights = [], sidecar = undefined } = {}) {
  const members = range(size).map((at) => ({
    name: `m${at}`,
    weight: weights[at] ?? 1n,
    nodeKey: sha256(`${at}`),
    address: `host-${at}:7000`,
  }));
  const committee = new Committee({ chain: 'test', epoch: 0, members });
  const events = new Listeners();
  const world = {
    nowMs: 0,
    state: 'voting',
    pendingBytes: 0,
    approvals: [],
    outageOf: (_member: number) => undefined,
    epochOf: (_member: number) => 0,
  };
  const links = new Map();
  const lines = [];
  const checks = [];
  const note = (level) => (fields, text) => lines.push({ level, text, ...fields });
  const watch = new Watch({
    overlay: { on: () => () => {}, status: () => ({ epoch: { committee }, member: 0 }) },
    sidecar,
    hotstuff: sidecar
      ? undefined
      : {
          on: events.on.bind(events),
          status: () => ({ epoch: 0, view: 0, leader: 1, viewTimeoutMs: 1000, ...world }),
          approvals: () => world.approvals,
        },
    transport: {
      statistics: () => [...links.values()],
      check(peer) {
        const member = committee.indexOf(peer);
        const outage = world.outageOf(member);
        checks.push(world.nowMs);
        links.set(peer, { peer, connected: !outage, outage, epoch: world.epochOf(member) });
      },
    },
    state: () => world.state,
    logger: { info: note('info'), warn: note('warn') },
    clock: { nowMs: () => world.nowMs },
  });
  const run = (seconds: number, each = () => {}) => {
    for (let second = 0; second < seconds; second++, world.nowMs += 1000) {
      each();
      watch.tick();
    }
    return watch.diagnose();
  };
  const codes = (seconds: number) => run(seconds).problems.map(({ code, severity }) => `${severity} ${code}`);
  return { world, events, links, lines, checks, run, codes };
}

test('a healthy member of 400 connects to a dozen, also with a few dead, and logs nothing', () => {
  const { world, links, lines, run } = watching(400);
  expect(run(600)).toMatchObject({ quorum: 'unknown', problems: [] });
  expect([links.size, lines]).toEqual([12, []]);
  world.outageOf = (member) => (member < 40 ? refused : undefined);
  expect(run(600).unreachable.map(({ name }) => name)).toEqual(['m1', 'm34']);
  expect(links.size).toBe(12);
});

test.each([1, 100, 266])(
  'an idle member of 400 finds the dead third from %d on, at a bounded pace',
  (first) => {
    const { world, checks, lines, run } = watching(400);
    world.outageOf = (member) => (member >= first && member < first + 134 ? refused : undefined);
    const { quorum, unreachable, problems } = run(40);
    expect([quorum, unreachable.length]).toEqual(['unreachable', 134]);
    expect(problems[0].cause).toMatch(/^no quorum .* and 129 more, with 134 of the total weight of 400$/);
    expect(Math.max(...checks.map((atMs) => checks.filter((other) => other === atMs).length))).toBe(16);
    expect(lines.map(({ problem }) => problem)).toContain('no-quorum');
    world.outageOf = () => undefined;
    expect(run(60)).toMatchObject({ quorum: 'reachable', problems: [] });
    expect(lines.at(-1)).toMatchObject({ level: 'info', text: expect.stringMatching(/^no longer so/) });
  },
);

test('while the log commits, dead members make nobody try the whole committee', () => {
  const { world, events, links, run } = watching(400);
  world.outageOf = (member) => (member < 120 ? refused : undefined);
  expect(run(60, () => events.emit('commit', {})).quorum).toBe('reachable');
  expect(links.size).toBe(12);
});

test('work that does not commit makes a member try everyone, and is a fault even if all answer', () => {
  const { world, events, links, codes } = watching(100);
  world.pendingBytes = 1;
  expect(codes(10)).toEqual([]);
  expect(codes(20)).toEqual(['fault stalled']);
  expect(links.size).toBe(99);
  events.emit('commit', {});
  expect(codes(1)).toEqual([]);
});

test('a member that stays dead is named again every five minutes, and a short absence not at all', () => {
  const { world, lines, run } = watching(4);
  world.outageOf = (member) => (member === 3 && world.nowMs < 3000 ? refused : undefined);
  run(20);
  expect(lines).toEqual([]);
  world.outageOf = (member) => (member === 3 ? refused : undefined);
  run(700);
  expect(lines.map(({ text }) => text)).toEqual(Array(3).fill('cannot reach m3 at host-3:7000: refused'));
});

test('members that come and go, vary their failures and fail views get a bounded number of lines', () => {
  const { world, events, lines, run } = watching(7);
  world.outageOf = (member) =>
    member === 1 && world.nowMs % 20_000 < 15_000 ? { ...refused, reason: `${world.nowMs}` } : undefined;
  let view = 0;
  run(3600, () => events.emit('view', { epoch: 0, view: ++view, leader: 2, cause: 'timeouts' }));
  const about = (code) => lines.filter(({ problem }) => problem === code);
  expect(about('unreachable').length).toBeGreaterThan(50);
  expect(about('unreachable').length).toBeLessThanOrEqual(2 * 63);
  expect(about('view-failed').length).toBeLessThanOrEqual(63);
  expect(about('view-failed')[0].text).toBe('view 0 failed: a quorum gave up on m1, and m2 leads now');
  expect(about('view-failed').at(-1).unlogged).toBeGreaterThan(50);
});

test('a wrong file is blamed on the smaller side', () => {
  const { world, run } = watching(4);
  const remedy = () => run(6).problems.find(({ code }) => code === 'wrong-file').remedy;
  const differs = { ...refused, kind: 'configuration' };
  world.outageOf = (member) => (member === 2 ? differs : undefined);
  expect(remedy()).toContain('give m2 the right ones');
  world.outageOf = () => differs;
  expect(remedy()).toContain("This node's file is probably the wrong one");
});

test('approvals are pending, split, or done whatever a lone member has approved', () => {
  const { world, codes } = watching(4);
  const approve = (...sides) =>
    (world.approvals = sides.map((members) => ({ hash: sha256(`${members}`), members })));
  approve([0, 1]);
  expect(codes(1)).toEqual(['warning pending-approval']);
  approve([0, 1], [3]);
  expect(codes(1)).toEqual(['fault split-approval']);
  approve([0, 1, 2], [3]);
  expect(codes(1)).toEqual([]);
  expect(codes(20)).toEqual(['fault stalled']);
});

test('only a member that every quorum needs is told that it cannot recover', () => {
  for (const [weight, verdict] of [
    [1n, 'warning recovering'],
    [2n, 'fault cannot-recover'],
  ]) {
    const { world, codes } = watching(4, { weights: [weight] });
    world.state = 'recovering';
    expect(codes(1)).toEqual([verdict]);
  }
});

test("a sidecar names an absent host, and one peer's word of another epoch is only a warning", () => {
  const sidecar = { host: { isAttached: false } };
  const { world, codes } = watching(4, { sidecar });
  expect(codes(1)).toEqual(['fault no-host']);
  sidecar.host.isAttached = true;
  world.epochOf = (member) => (member === 1 ? 10 : 0);
  expect(codes(6)).toEqual(['warning epochs-differ']);
  world.epochOf = () => 1;
  expect(codes(6)).toEqual(['fault epochs-differ']);
});
