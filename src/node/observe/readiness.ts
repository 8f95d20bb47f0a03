import { type Sources, type State, stateOf } from './sources.js';

const REASONS: Record<Exclude<State, 'voting'>, string> = {
  'catching-up': 'it is catching up with the log',
  recovering: 'it lost its store, and may not vote yet',
  stranded: 'its peers have pruned the blocks that it lacks',
  observing: 'it is not a member of the current epoch',
};

/**
 * A member is ready if it may vote and reaches a peer. It cannot ask for a quorum of peers, since it connects
 * only to those that its trees need.
 */
export function whyNotReady(sources: Sources): string | undefined {
  const state = stateOf(sources);
  if (state === 'recovering' && sources.diagnosis?.().problems.some(({ code }) => code === 'cannot-recover'))
    return 'it lost its store, and cannot recover';
  if (state !== 'voting') return REASONS[state];
  const { epoch, member } = sources.overlay.status();
  const sufficesAlone = member !== undefined && epoch.committee.isQuorum([member]);
  if (sufficesAlone || sources.transport.statistics().some(({ connected }) => connected)) return undefined;
  return 'it is connected to no other member';
}
