import { describe, expect, test } from 'vitest';
import { type UniformInit, uniformTopology } from '../../src/topology/index.js';
import { epochFor, innerOf, range, relaysOf, treeOf, viewPlan, widestOf } from './support.js';

const uniform = (members: number, rest: Partial<UniformInit> = {}) =>
  epochFor(uniformTopology({ members, ...rest }));

describe('a uniform schedule', () => {
  test('100 members get a root with 10 children, and relays with 8 or 9', () => {
    const epoch = uniform(100);
    const tree = treeOf(epoch);
    expect(tree.childrenOf(tree.root)).toEqual(relaysOf(tree));
    expect(relaysOf(tree).map((relay) => tree.childrenOf(relay).length)).toEqual([
      9, 9, 9, 9, 9, 9, 9, 9, 9, 8,
    ]);
    expect(epoch.schedule.bins).toBe(9);
  });

  test('every size and fanout gives the shallowest tree, disjoint bins, and a turn for everyone', () => {
    for (const members of [1, 2, 3, 4, 5, 7, 12, 13, 21, 40, 41]) {
      for (const fanout of [1, 2, 3, 6, 50]) {
        const epoch = uniform(members, { fanout });
        const trees = range(epoch.schedule.bins).map((view) => treeOf(epoch, view));
        let depth = 0;
        for (let reach = 1; reach < members; reach += fanout ** depth) depth++;
        for (const tree of trees) {
          expect(widestOf(tree)).toBeLessThanOrEqual(fanout);
          expect(tree.levels.length - 1).toBe(depth);
        }
        const inner = trees.flatMap(innerOf);
        expect(new Set(inner).size).toBe(inner.length);
        const leaders = range(members + epoch.schedule.bins).map((view) => epoch.schedule.leaderOf(view));
        expect(new Set(leaders).size).toBe(members);
      }
    }
  });

  test('a star is obeyed whatever the fanout, and so is the last resort', () => {
    expect(treeOf(uniform(20, { shape: 'star', fanout: 3 })).levels).toHaveLength(2);
    expect(treeOf(uniform(20), 1, { star: true, leader: 7 }).childrenOf(7)).toHaveLength(19);
  });

  test("the last view's leader never relays, even where there is only one bin", () => {
    const epoch = uniform(6, { fanout: 1 });
    expect(epoch.schedule.bins).toBe(1);
    for (const view of range(12)) {
      expect(relaysOf(treeOf(epoch, view + 1))).not.toContain(epoch.schedule.leaderOf(view));
    }
  });

  test('demoted members spread evenly over the relays', () => {
    const epoch = uniform(100);
    const planned = treeOf(epoch);
    const demoted = [1, 2, 3].flatMap((relay) => [relay, ...planned.childrenOf(relay)]).sort((a, b) => a - b);
    const tree = treeOf(epoch, 0, { demoted });
    const counts = relaysOf(tree).map(
      (relay) => tree.childrenOf(relay).filter((c) => demoted.includes(c)).length,
    );
    expect(counts).toEqual(new Array(10).fill(3));
  });

  test('a seed gives every member the same chance to relay', () => {
    const epoch = uniform(13);
    const times = new Array(13).fill(0);
    for (const round of range(2000)) {
      for (const relay of relaysOf(treeOf(epoch, 0, { seed: Buffer.from(`${round}`) }))) times[relay]++;
    }
    // 500 each, with a standard deviation of 19.
    for (const count of times.slice(1)) expect(Math.abs(count - 500)).toBeLessThan(75);
  });

  test('an equal plan gives the same object, until many others have displaced it', () => {
    const epoch = uniform(30);
    const plan = () => ({ demoted: [3, 4], seed: Uint8Array.of(1) });
    const tree = treeOf(epoch, 2, plan());
    expect(treeOf(epoch, 2, plan())).toBe(tree);
    expect(treeOf(epoch, 2, { ...plan(), demoted: [3, 5] })).not.toBe(tree);
    for (const other of range(100)) treeOf(epoch, 2, { seed: Uint8Array.of(0, other) });
    expect(treeOf(epoch, 2, plan())).not.toBe(tree);
    expect(treeOf(epoch, 2, plan()).parents).toEqual(tree.parents);
  });

  test('a wait is the round trips and the sending time below a member', () => {
    const epoch = uniform(13, { rttMs: 100, bitsPerSecond: 8e6 });
    const tree = treeOf(epoch);
    const waits = tree.levels.map(([member]) => epoch.schedule.predictWaitMs(tree, member, 10_000));
    expect(waits.map(Math.round)).toEqual([260, 130, 0]);
    expect(uniform(13).schedule.predictWaitMs(treeOf(uniform(13)), 0, 10_000)).toBe(0);
  });
});

describe('stripes', () => {
  test.each([
    [400, 0, 0.64],
    [400, 40, 0.58],
    [100, 0, 0.6],
    [31, 0, 0.6],
    [4, 0, 0.6],
  ])('%i members, %i of them demoted, can use %f of a link', (members, demoted, share) => {
    const epoch = uniform(members, { shape: 'striped' });
    const plan = viewPlan(epoch, 0, { demoted: range(demoted).map((at) => 1 + at * 7) });
    const { needed, trees } = epoch.schedule.stripesFor(plan)!;
    const pieces = range(members).map((member) =>
      trees.reduce((sum, tree) => sum + tree.childrenOf(member).length, 0),
    );
    expect(needed / Math.max(...pieces)).toBeGreaterThanOrEqual(share);
    expect(Math.max(...trees.map((tree) => tree.levels.length - 1))).toBeLessThanOrEqual(4);
  });

  test('a wait for a striped payload has a hop more, and far less sending', () => {
    const epoch = uniform(100, { shape: 'striped', rttMs: 100, bitsPerSecond: 8e6 });
    const tree = treeOf(epoch);
    expect(epoch.schedule.predictWaitMs(tree, tree.root, 100_000)).toBeCloseTo(300 + 450);
    expect(epoch.schedule.predictWaitMs(tree, tree.root, 0)).toBe(200);
  });

  test('three members are too few', () => {
    const epoch = uniform(3, { shape: 'striped' });
    expect(epoch.schedule.stripesFor(viewPlan(epoch, 0))).toBeUndefined();
  });
});
