/** The tests of this folder spell out the numbers of docs/limits.md, so that a changed constant fails them. */
import { frameCodec } from '../../src/overlay/frames/messages.js';
import { MEASURED_COSTS } from '../../src/simulator/machine/costs.js';
import { OverlayCluster } from '../../src/simulator/index.js';

export const KIB = 1 << 10;
export const MIB = 1 << 20;

/** Work takes no time, so no allowance refills while a test uses it up. */
export const NO_COSTS = Object.fromEntries(Object.keys(MEASURED_COSTS).map((name) => [name, 0]));

/** Bare overlays without hosts. Member 0 leads view 0. */
export const bareCluster = (init = {}) =>
  new OverlayCluster({ members: 4, shape: 'star', rttMs: 20, costs: NO_COSTS, ...init });

/** Hands a member a frame, or its bytes, as if it had just come from another. */
export function arrive(cluster, from, to, frame) {
  const bytes = frame instanceof Uint8Array ? frame : frameCodec.encode({ epoch: 0, ...frame });
  cluster.machine(to).transport.receive(cluster.machine(from).peer, bytes);
}

/** Its `state` is `pending`, then `done` or the error's code. */
export function watch(promise) {
  const watched = { state: 'pending' };
  promise.then(
    () => (watched.state = 'done'),
    (error) => (watched.state = error.code),
  );
  return watched;
}

export const statesOf = (watched) => watched.map(({ state }) => state);
