/** Draws a scenario from a seed. The order of the draws is what ties a seed to its scenario. */
import { present } from '../../src/runtime/index.js';
import { type Dice, diceFor, range } from './dice.js';
import { KINDS } from './frames.js';
import type { Act, EpochSettings, NextEpoch, Scenario } from './scenario.js';

interface Cast {
  readonly members: readonly number[];
  /** Each twinned member's two machines. */
  readonly pairs: readonly (readonly number[])[];
  readonly machines: readonly number[];
  readonly correct: readonly number[];
}

const COMMITTEES = {
  four: { stakes: [1, 1, 1, 1], faulty: 1 },
  unequal: { stakes: [3, 2, 2, 2, 1], faulty: 1 },
  seven: { stakes: [1, 1, 1, 1, 1, 1, 1], faulty: 2 },
};
const SCRIPTED_VIEWS = 4;

function drawSettings(dice: Dice): EpochSettings {
  return {
    commitRule: dice.pick(['three-chain', 'two-chain']),
    termBlocks: dice.pick([0, 0, 1, 1, 2, 3]),
    reshuffle: dice.chance(30),
  };
}

/** Settings that came later have dice of their own, so that the rest of a seed's scenario stays as it is. */
export function randomScenario(seed: number): Scenario {
  const dice = diceFor(`twins settings ${seed}`);
  const extend = (settings: EpochSettings): EpochSettings => ({
    ...settings,
    ...(dice.chance(35) && { batches: 'broadcast' }),
    ...(dice.chance(20) && { certificates: 'plain' }),
  });
  const { settings, nextEpoch, ...rest } = drawScenario(seed);
  return {
    ...rest,
    settings: extend(settings),
    nextEpoch: nextEpoch && { ...nextEpoch, settings: extend(nextEpoch.settings) },
  };
}

function drawScenario(seed: number): Scenario {
  const dice = diceFor(`twins ${seed}`);
  const shape = dice.pick(['star', 'star', 'tree', 'tree', 'tree', 'striped']);
  // Four members have enough relays for stripes in few views only.
  const isLarger = dice.chance(shape === 'striped' ? 25 : 4);
  const { stakes, faulty } =
    COMMITTEES[isLarger ? dice.pick(['unequal', 'unequal', 'unequal', 'seven']) : 'four'];
  const members = range(stakes.length);
  const twins = dice.shuffled(members).slice(0, faulty);
  const nextEpoch = dice.chance(8) ? drawEpoch(dice, stakes) : undefined;
  const roster = range(members.length + Number(nextEpoch?.members.includes(members.length) ?? false));
  const pairs = twins.map((member, at) => [member, roster.length + at]);
  const cast: Cast = {
    members,
    pairs,
    machines: range(roster.length + faulty),
    correct: roster.filter((id) => !twins.includes(id)),
  };
  const acts = range(dice.pick([1, 2, 2, 2, 2, 2, 3, 3, 3, 5])).map(() => drawAct(dice, cast));
  present(acts[0]).submit = [...pairs.flat(), dice.pick(members.filter((id) => !twins.includes(id)))];
  if (nextEpoch) dice.pick(acts).approve = true;
  const trick = dice.pick([undefined, undefined, undefined, 'deaf', 'deaf', 'secretive']);
  return {
    seed,
    stakes,
    shape,
    settings: drawSettings(dice),
    twins,
    leaders: range(SCRIPTED_VIEWS).map((view) =>
      dice.pick(dice.chance([60, 20][view] ?? 0) ? twins : members),
    ),
    nextEpoch,
    trick,
    confidant: dice.pick(cast.correct),
    slowDisk: dice.chance(25) ? { id: dice.pick(cast.correct), syncMs: dice.pick([8, 40]) } : undefined,
    slowLink: dice.chance(15) ? { id: dice.pick(cast.correct), delayMs: dice.pick([20, 80]) } : undefined,
    acts,
    // With the twins gone, every correct member is needed.
    staying: dice.chance(30) ? dice.some(pairs.flat(), 80) : [],
  };
}

/** The same members in another order, under other settings. Among equals a spare may take anyone's place. */
function drawEpoch(dice: Dice, stakes: readonly number[]): NextEpoch {
  const members = range(stakes.length);
  const turn = dice.below(members.length);
  if (stakes.length === 4 && dice.chance(40)) members[dice.below(members.length)] = members.length;
  return { members: [...members.slice(turn), ...members.slice(0, turn)], settings: drawSettings(dice) };
}

function drawAct(dice: Dice, cast: Cast): Act {
  const { machines, correct, pairs } = cast;
  const act: Act = { groups: drawGroups(dice, cast), limitMs: 3300 };
  if (dice.chance(50)) act.passes = dice.chance(50) ? ['complaint', 'newView'] : dice.some(KINDS, 40);
  if (dice.chance(20)) act.lost = [dice.pick(KINDS)];
  if (dice.chance(12)) act.restart = dice.chance(15) ? machines : [dice.pick(correct)];
  else if (dice.chance(6)) act.crash = [dice.pick(machines)];
  else if (dice.chance(5)) act.forget = [dice.pick(pairs.flat())];
  if (dice.chance(35)) act.submit = [dice.pick(machines)];
  const trigger = dice.pick(['proposals', 'proposals', 'proposals', 'votes', 'views', 'views', 'time']);
  if (trigger === 'time') act.limitMs = dice.pick([20, 300, 1100, 3300]) + dice.below(20);
  else act.until = { [trigger]: dice.between(1, { proposals: 3, votes: 8, views: 1 }[trigger]) };
  return act;
}

/** Mostly a quorum on one side, and one of each pair of twins on each, since little happens otherwise. */
function drawGroups(dice: Dice, { members, machines, correct, pairs }: Cast): number[][] {
  if (dice.chance(8)) return [];
  if (dice.chance(15)) {
    const sides = machines.map(() => dice.below(3));
    return range(2).map((side) => machines.filter((id) => sides[id] === side));
  }
  const quorum = Math.floor((2 * members.length) / 3) + 1;
  const size = quorum - pairs.length + Number(dice.chance(20));
  return [[...pairs.map(dice.pick), ...dice.shuffled(correct).slice(0, size)]];
}
