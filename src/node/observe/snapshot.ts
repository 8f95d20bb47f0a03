import type { Committee } from '../../committee/index.js';
import type { PeerStatistics } from '../../network/index.js';
import type { FallbackUse, OverlayStatus } from '../../overlay/index.js';
import { sum } from '../../topology/index.js';
import type { Diagnosis } from '../api/index.js';
import { addUp, type Counts, type History, HISTORY_SECONDS, type Second } from './history.js';
import { whyNotReady } from './readiness.js';
import type { Witness } from './readings.js';
import { type Sources, type State, stateOf } from './sources.js';

/** The page's figures cover this long; its charts cover the whole history. */
export const WINDOW_SECONDS = 10;

/** The best informed first. */
const WITNESSES: readonly Witness[] = ['collector', 'log', 'relay'];

/** A member that did not vote on time in every round of the window. */
export interface Trouble {
  readonly member: number;
  /** `missing`: from the latest round. `late`: it needed a second chance, or missed an earlier round. */
  readonly kind: 'missing' | 'late';
  readonly missedRounds: number;
  readonly lateRounds: number;
}

export interface Turnout {
  readonly witness: Witness;
  readonly rounds: number;
  /** How far back those rounds go. */
  readonly seconds: number;
  /** The share of the votes that were due and came. */
  readonly inclusion: number;
  /** The worst first. */
  readonly troubles: readonly Trouble[];
}

export interface FallbackPath {
  readonly kind: FallbackUse['kind'];
  readonly uses: Counts;
}

/** All that the status page shows. */
export interface Snapshot extends OverlayStatus {
  readonly committee: Committee;
  readonly state: State;
  readonly notReady: string | undefined;
  /** Undefined in a sidecar. */
  readonly height: number | undefined;
  readonly minute: readonly Second[];
  readonly window: readonly Second[];
  /** Undefined if this member saw no round's votes. */
  readonly turnout: Turnout | undefined;
  /** From the latest round that this member saw, or unreachable now. */
  readonly missing: ReadonlySet<number>;
  readonly diagnosis: Diagnosis | undefined;
  readonly fallbacks: readonly FallbackPath[];
  readonly peers: readonly PeerStatistics[];
}

export function takeSnapshot(sources: Sources, history: History): Snapshot {
  const status = sources.overlay.status();
  const minute = history.last(HISTORY_SECONDS);
  const window = minute.slice(-WINDOW_SECONDS);
  const kinds = new Set(window.flatMap(({ fallbacks }) => [...fallbacks.keys()]));
  const turnout = bestTurnout(window, minute);
  const diagnosis = sources.diagnosis?.();
  const absent = turnout?.troubles.filter(({ kind }) => kind === 'missing') ?? [];
  return {
    ...status,
    committee: status.epoch.committee,
    state: stateOf(sources),
    notReady: whyNotReady(sources),
    height: sources.hotstuff?.status().height,
    minute,
    window,
    turnout,
    missing: new Set([...absent, ...(diagnosis?.unreachable ?? [])].map(({ member }) => member)),
    diagnosis,
    fallbacks: [...kinds].sort().map((kind) => ({
      kind,
      uses: addUp(window.map(({ fallbacks }) => fallbacks.get(kind))),
    })),
    peers: sources.transport.statistics(),
  };
}

/**
 * As leaders rotate, a sidecar sees the whole committee only in its own terms, and an idle log shows it only now and
 * then. So a whole picture from the last minute is better than a relay's part of it, or than none.
 */
function bestTurnout(window: readonly Second[], minute: readonly Second[]): Turnout | undefined {
  const whole = WITNESSES.filter((witness) => witness !== 'relay');
  return turnoutOf(window, whole) ?? turnoutOf(minute, whole) ?? turnoutOf(window, WITNESSES);
}

/** By the word of the best witness of the latest seconds that had one: roles change with the view. */
function turnoutOf(window: readonly Second[], witnesses: readonly Witness[]): Turnout | undefined {
  const lately = window.filter(({ registers }) => witnesses.some((one) => registers.has(one))).slice(-2);
  const witness = witnesses.find((one) => lately.some(({ registers }) => registers.has(one)));
  if (!witness) return undefined;

  const registers = window.flatMap((second) => second.registers.get(witness) ?? []);
  const missed = addUp(registers.map(({ missing }) => missing));
  const late = addUp(registers.map(({ late }) => late));
  const missingNow = new Set(registers.at(-1)?.missingLast);
  const troubles = [...new Set([...missed.keys(), ...late.keys()])].map((member): Trouble => ({
    member,
    kind: missingNow.has(member) ? 'missing' : 'late',
    missedRounds: missed.get(member) ?? 0,
    lateRounds: late.get(member) ?? 0,
  }));
  troubles.sort(
    (left, right) =>
      Number(right.kind === 'missing') - Number(left.kind === 'missing') ||
      right.missedRounds - left.missedRounds ||
      right.lateRounds - left.lateRounds ||
      left.member - right.member,
  );
  return {
    witness,
    seconds: window.length,
    rounds: sum(registers.map(({ rounds }) => rounds)),
    inclusion: 1 - sum([...missed.values()]) / Math.max(1, sum(registers.map(({ expected }) => expected))),
    troubles,
  };
}
