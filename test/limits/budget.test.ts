import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Budget } from '../../src/runtime/index.js';
import { range } from '../failure-cases/support.js';
import { bareCluster, MIB } from './support.js';

const [OWN, TOTAL, HOLDERS] = [20, 50, 5];

const holds = fc.record({
  holder: fc.nat(HOLDERS - 1),
  bytes: fc.integer({ min: 1, max: OWN }).chain((most) => fc.integer({ min: 1, max: most })),
  order: fc.constantFrom('oldest-first', 'oldest-first', 'newest-first', 'doubtful'),
});
const steps = fc.array(
  fc.oneof(
    { arbitrary: holds, weight: 4 },
    fc.record({ call: fc.constantFrom('release', 'spare'), back: fc.nat(12) }),
  ),
  { minLength: 40, maxLength: 120 },
);

const sum = (things) => things.reduce((bytes, thing) => bytes + thing.bytes, 0);

/** A list of what is held, oldest first. */
class Model {
  live = [];

  of = (holder) => this.live.filter((thing) => thing.holder === holder);
  heldBy = (holder) => sum(this.of(holder));
  passesOwn = ({ holder, bytes }) => this.heldBy(holder) + bytes > OWN;
  passesTotal = ({ bytes }) => sum(this.live) + bytes > TOTAL;
  remove = (gone) => void (this.live = this.live.filter((thing) => thing !== gone));

  /** Which rule makes room for `wanted`, and what it may take. */
  victimsFor(wanted) {
    if (this.passesOwn(wanted)) {
      const least = this.leastOf(wanted.holder);
      return [least.some(({ isSpare }) => isSpare) ? 'own spare' : 'own', least];
    }
    if (!this.passesTotal(wanted)) return ['room', []];
    const spares = this.live.filter(({ isSpare }) => isSpare);
    if (spares.length > 0) return ['spare', spares];
    const most = Math.max(...range(HOLDERS).map(this.heldBy));
    const heaviest = range(HOLDERS).filter((holder) => this.heldBy(holder) === most);
    return ['heaviest', heaviest.flatMap((holder) => this.leastOf(holder))];
  }

  leastOf(holder) {
    const things = this.of(holder);
    const expendable = things.filter(({ isSpare, order }) => isSpare || order === 'doubtful');
    if (expendable.length > 0) return expendable;
    return [things.findLast(({ order }) => order === 'newest-first') ?? things[0]];
  }
}

test('a budget keeps both limits, and evicts what a plain model does, telling each once', () => {
  const rules = new Set();
  const property = fc.property(steps, (script) => {
    const budget = new Budget({ holderBytes: OWN, totalBytes: TOTAL });
    const model = new Model();
    const made = [];
    let wanted;

    function evicted(thing) {
      const [rule, victims] = model.victimsFor(wanted);
      rules.add(rule);
      expect(victims.includes(thing), rule).toBe(true);
      if (!thing.isSpare)
        expect(model.heldBy(thing.holder)).toBeGreaterThanOrEqual(model.heldBy(wanted.holder));
      model.remove(thing);
    }

    for (const step of script) {
      if ('call' in step) {
        // Also on what is already gone, where both calls must be harmless.
        const thing = made.at(-1 - step.back);
        thing?.holding[step.call]();
        if (step.call === 'release') model.remove(thing);
        else if (thing) thing.isSpare = true;
      } else {
        const thing = (wanted = { ...step });
        expect(budget.hasRoom(step.holder, step.bytes)).toBe(model.victimsFor(step)[0] === 'room');
        thing.holding = budget.hold(step.holder, step.bytes, () => evicted(thing), step.order);
        model.live.push(thing);
        made.push(thing);
      }
      const held = range(HOLDERS).map((holder) => budget.heldBy(holder));
      expect(held.join()).toBe(range(HOLDERS).map(model.heldBy).join());
      expect(Math.max(...held) <= OWN && sum(model.live) <= TOTAL).toBe(true);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
  expect([...rules].sort()).toEqual(['heaviest', 'own', 'own spare', 'spare']);
});

test('a full budget admits only what displaces a spare, or one that holds more', () => {
  const budget = new Budget({ holderBytes: OWN, totalBytes: 30 });
  const heavy = budget.hold('heavy', 18, () => {});
  budget.hold('light', 12, () => {});
  expect([5, 6].map((bytes) => budget.admits('light', bytes))).toEqual([true, false]);
  expect(budget.admits('heavy', 1)).toBe(false);
  heavy.spare();
  expect([8, 9].map((bytes) => budget.admits('light', bytes))).toEqual([true, false]);
});

test("a holder's own spares count as room at its own limit", () => {
  const budget = new Budget({ holderBytes: OWN, totalBytes: TOTAL });
  budget.hold('holder', 12, () => {});
  budget.hold('holder', 8, () => {}).spare();
  expect([8, 9].map((bytes) => budget.admits('holder', bytes))).toEqual([true, false]);
});

test("a member's budget is 10 MiB a peer, and 64 MiB for all", () => {
  const { budget } = bareCluster().overlay(0);
  const evicted = [];
  const hold = (peer, bytes) => budget.hold(peer, bytes, () => evicted.push(peer));
  hold('greedy', 10 * MIB);
  for (const peer of range(6)) hold(`peer ${peer}`, 9 * MIB);
  expect(evicted).toEqual([]);
  hold('light', 1);
  expect(evicted).toEqual(['greedy']);
  hold('peer 0', MIB);
  expect(evicted).toEqual(['greedy']);
  hold('peer 0', 1);
  expect(evicted).toEqual(['greedy', 'peer 0']);
});
