/**
 * A scenario is plain data, drawn from a seed. Machines are numbered as in the simulator: the members, then any
 * spare, then the twins' second machines. It has acts, and after the last one the network heals. In an act:
 *
 *   groups    machines hear only their own group; those in none form one more
 *   passes    kinds of message that cross between groups all the same
 *   lost      kinds of message that reach nobody
 *   crash     machines that lose power, and stay down for this act
 *   restart   machines that lose power and start again at once
 *   forget    twins that restart with an empty disk
 *   submit    machines that are given a transaction
 *   approve   the correct members approve `nextEpoch`
 *   until     it ends after so many `proposals` (`by` one machine, if given), `votes` or `views`,
 *   limitMs   or else after this long
 */
import { diceFor, range } from './dice.js';
import { KINDS } from './frames.js';

const COMMITTEES = {
  four: { stakes: [1, 1, 1, 1], faulty: 1 },
  unequal: { stakes: [3, 2, 2, 2, 1], faulty: 1 },
  seven: { stakes: [1, 1, 1, 1, 1, 1, 1], faulty: 2 },
};
const SCRIPTED_VIEWS = 4;

function drawSettings(dice) {
  return {
    commitRule: dice.pick(['three-chain', 'two-chain']),
    termBlocks: dice.pick([0, 0, 1, 1, 2, 3]),
    reshuffle: dice.chance(30),
  };
}

export function randomScenario(seed) {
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
  const cast = {
    members,
    pairs,
    machines: range(roster.length + faulty),
    correct: roster.filter((id) => !twins.includes(id)),
  };
  const acts = range(dice.pick([1, 2, 2, 2, 2, 2, 3, 3, 3, 5])).map(() => drawAct(dice, cast));
  acts[0].submit = [...pairs.flat(), dice.pick(members.filter((id) => !twins.includes(id)))];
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
function drawEpoch(dice, stakes) {
  const members = range(stakes.length);
  const turn = dice.below(members.length);
  if (stakes.length === 4 && dice.chance(40)) members[dice.below(members.length)] = members.length;
  return { members: [...members.slice(turn), ...members.slice(0, turn)], settings: drawSettings(dice) };
}

function drawAct(dice, cast) {
  const { machines, correct, pairs } = cast;
  const act = { groups: drawGroups(dice, cast), limitMs: 3300 };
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
function drawGroups(dice, { members, machines, correct, pairs }) {
  if (dice.chance(8)) return [];
  if (dice.chance(15)) {
    const sides = machines.map(() => dice.below(3));
    return range(2).map((side) => machines.filter((id) => sides[id] === side));
  }
  const quorum = Math.floor((2 * members.length) / 3) + 1;
  const size = quorum - pairs.length + Number(dice.chance(20));
  return [[...pairs.map(dice.pick), ...dice.shuffled(correct).slice(0, size)]];
}
