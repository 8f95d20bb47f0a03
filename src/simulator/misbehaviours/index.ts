/** Ways for a member of a `HotStuffCluster` to do wrong. Each wraps the correct code, which has no switch for it. */
import type { HotStuffCluster } from '../cluster/index.js';
import { CHEATING } from './cheating/index.js';
import { Culprit } from './culprit/index.js';
import { FLOODING } from './flooding/index.js';
import { PATIENT } from './patient/index.js';

export const MISBEHAVIOURS = { ...CHEATING, ...FLOODING, ...PATIENT };

export type MisbehaviourName = keyof typeof MISBEHAVIOURS;
export const MISBEHAVIOUR_NAMES = Object.keys(MISBEHAVIOURS) as MisbehaviourName[];

/** Takes over the machine's hooks. Returns the function that makes it behave again. */
export function misbehave(cluster: HotStuffCluster, id: number, name: MisbehaviourName): () => void {
  const culprit = new Culprit(cluster, id);
  MISBEHAVIOURS[name].begin(culprit);
  return () => culprit.reform();
}
