import { NO_BYTES } from '../../runtime/index.js';
import { buildStripes, limitsByUplink, plainStyle, type Style, zoneStyle } from '../building/index.js';
import { Recent } from '../collections/index.js';
import type { Placement, Stripes } from '../model/index.js';
import { Hops } from './hops.js';

/** Beyond this, trees are built by nearness alone. */
const MAX_SEARCHED_MEMBERS = 50_000;

/** What all trees of a plan have in common. */
export interface Form {
  readonly shape: 'tree' | 'striped';
  readonly fanout: number;
  /** Slower uplinks get fewer children. */
  readonly followsUplinks?: boolean;
  /** The zones' own heuristics are set aside. */
  readonly isPlain?: boolean;
}

/** A form as a search uses it. */
export interface Setting {
  readonly placement: Placement;
  readonly form: Form;
  readonly hops: Hops;
  readonly style: Style;
  stripesUnder(leader: number): Stripes | undefined;
}

export function settingOf(placement: Placement, form: Form): Setting {
  const isStriped = form.shape === 'striped';
  const limitOf = limitsOf(placement, form);
  const stripes = new Recent(1, Object.is, (leader: number) =>
    buildStripes(placement, { leader, seed: NO_BYTES, demoted: [], predecessor: undefined }),
  );
  return {
    placement,
    form,
    hops: new Hops(placement, isStriped ? 0 : placement.topology.payloadBytes),
    style: form.isPlain ? plainStyle(placement, limitOf) : zoneStyle(placement, limitOf, 'generic'),
    stripesUnder: (leader) => (isStriped ? stripes.get(leader) : undefined),
  };
}

export function limitsOf(placement: Placement, { fanout, followsUplinks }: Form): Style['limitOf'] {
  const fair = limitsByUplink(placement);
  return (member) =>
    Math.min(placement.fanoutOf(member, fanout), followsUplinks ? fair(member, fanout) : Infinity);
}

/** One zone of equal weights leaves a search nothing to find. */
export function isWorthSearching({ topology, committee, size }: Placement): boolean {
  const isUniform =
    topology.zones.length === 1 && !committee.quorum && new Set(topology.zones[0]?.stakes).size <= 1;
  return !isUniform && size <= MAX_SEARCHED_MEMBERS;
}
