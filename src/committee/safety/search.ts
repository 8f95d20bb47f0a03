/**
 * Looks for three quorums that share no member: a split of the members into three groups, each of which one
 * quorum does without. It chooses which quorums rely on each gate and how many members of each class go to each
 * group, and after every choice narrows what is left by counting. For most safe formulas the first count already
 * leaves nothing.
 */
import type { Model, ModelGate } from './model.js';
import { ALL, MASKS, optionsWhere, SINGLES, sizeOf, State } from './state.js';

/** For each class, how many go to each of the three groups. */
export type Split = readonly (readonly number[])[];
type Outcome = Split | 'none';

/**
 * Choosing gates first suits few gates over many members, and choosing members first suits the reverse, so both
 * searches run in turns until one ends.
 */
export function searchSplit(model: Model, steps: number): Outcome | 'gave up' {
  const searches = [search(model, true), ...(model.gates.length > 1 ? [search(model, false)] : [])];
  const stepsPerPass = model.gates.reduce(
    (sum, gate) => sum + 4 + gate.gates.length + gate.classes.length,
    model.classes.length,
  );
  for (let stepsLeft = steps; stepsLeft > 0; stepsLeft -= searches.length * stepsPerPass) {
    for (const each of searches) {
      const { done, value } = each.next();
      if (done) return value;
    }
  }
  return 'gave up';
}

/** Depth first. It yields after each pass over the model. */
function* search(model: Model, gatesFirst: boolean): Generator<void, Outcome> {
  const absences = Int32Array.from(
    model.classes.flatMap(({ size }) => MASKS.map((mask) => (mask ? size : 0))),
  );
  const stack = [new State(new Uint8Array(model.gates.length).fill(0xff), absences).keepOptions(0, 1 << ALL)];
  for (let state = stack.pop(); state; state = stack.pop()) {
    state.changed = false;
    if (narrow(model, state)) {
      const choices = state.changed
        ? [state]
        : ((gatesFirst ? chooseGate(model, state) : undefined) ?? chooseClass(model, state));
      // With every member placed, a gate keeps a quorum among its options only if it holds in that quorum.
      if (!choices) return splitOf(model, state);
      stack.push(...choices.reverse());
    }
    yield;
  }
  return 'none';
}

/** One pass, from the members up. False if nothing is left. */
function narrow({ gates, classes }: Model, state: State): boolean {
  return (
    classes.every((_, at) => narrowClass(at, state)) &&
    gates.findLastIndex((gate, at) => !narrowGate(gate, at, state)) < 0
  );
}

function narrowClass(at: number, state: State): boolean {
  for (const one of SINGLES) {
    for (const other of SINGLES) {
      if (one === other) continue;
      state.limitAbsent(at, one | other, state.mostAbsent(at, one) + state.mostAbsent(at, other));
      state.limitAbsent(at, one, state.mostAbsent(at, one | other) - state.leastAbsent(at, other));
    }
  }
  return SINGLES.every((one) => state.leastAbsent(at, one) <= state.mostAbsent(at, one));
}

/** For the quorums of a mask to rely on a gate, its inputs must give them its threshold that many times over. */
function narrowGate(gate: ModelGate, at: number, state: State): boolean {
  for (const mask of MASKS) {
    const covering = optionsWhere((each) => (each & mask) === mask);
    if (mask === 0 || (state.options(at) & covering) === 0) continue;
    let spare = -BigInt(sizeOf(mask)) * gate.threshold;
    for (const { to, weight } of gate.gates) spare += weight * BigInt(state.mostServed(to, mask));
    for (const { to, weight } of gate.classes) {
      spare += weight * BigInt(sizeOf(mask) * state.mostAbsent(to, ALL) - state.leastAbsent(to, mask));
    }
    if (spare < 0n) {
      state.keepOptions(at, ~covering);
    } else if ((state.options(at) & ~covering) === 0) {
      // These quorums do rely on the gate, so no input may fall short of its best by more than is spare.
      for (const { to, weight } of gate.gates) {
        const least = state.mostServed(to, mask) - Number(spare / weight);
        if (least > 0)
          state.keepOptions(
            to,
            optionsWhere((each) => sizeOf(each & mask) >= least),
          );
      }
      for (const { to, weight } of gate.classes) {
        const least = state.leastAbsent(to, mask);
        if (least < state.mostAbsent(to, mask)) state.limitAbsent(to, mask, least + Number(spare / weight));
      }
    }
  }
  // No quorum needs the inputs of a gate that it does not rely on.
  const wanted = optionsWhere((each) => state.mostServed(at, each) === sizeOf(each));
  for (const { to } of gate.gates) state.keepOptions(to, wanted);
  // Twins can trade places, so it is enough to try their masks in descending order.
  if (gate.twin !== undefined) {
    const [lowest = 0, highest = 0] = [state.masks(at)[0], state.masks(gate.twin).at(-1)];
    state.keepOptions(
      at,
      optionsWhere((each) => each <= highest),
    );
    state.keepOptions(
      gate.twin,
      optionsWhere((each) => each >= lowest),
    );
  }
  return state.options(at) !== 0;
}

function chooseGate({ gates }: Model, state: State): State[] | undefined {
  for (const at of gates.keys()) {
    const masks = state.masks(at);
    if (masks.length > 1) return masks.map((mask) => state.copy().keepOptions(at, 1 << mask));
  }
  return undefined;
}

/** Halves the range of the first count that is still open. */
function chooseClass({ classes }: Model, state: State): State[] | undefined {
  for (const [at, { size }] of classes.entries()) {
    for (const one of SINGLES) {
      const [least, most] = [state.leastAbsent(at, one), state.mostAbsent(at, one)];
      if (least === most) continue;
      const middle = (least + most) >> 1;
      return [
        state.copy().limitAbsent(at, ALL ^ one, size - middle - 1),
        state.copy().limitAbsent(at, one, middle),
      ];
    }
  }
  return undefined;
}

function splitOf({ classes }: Model, state: State): Split {
  return classes.map((_, at) => SINGLES.map((one) => state.mostAbsent(at, one)));
}
