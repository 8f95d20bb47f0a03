import { leastPassing, sum } from '../collections/index.js';
import { sizeOf, type Topology, type Zone } from '../model/index.js';

/** Fewer leave no piece to spare. */
export const MIN_STRIPES = 3;

function leadingZones(topology: Topology): Zone[] {
  return topology.zones.filter((zone) => zone.members > 0 && zone.roles.includes('root'));
}

/** Whether every member that may lead finds relays with room for all the others. */
function reachesAll(topology: Topology, fanout: number): boolean {
  const roomAsRelay = (zone: Zone): number => (zone.roles.includes('relay') ? (zone.fanout ?? fanout) : 0);
  const spare = sum(topology.zones.map((zone) => zone.members * roomAsRelay(zone))) - (sizeOf(topology) - 1);
  return leadingZones(topology).every((zone) => spare - roomAsRelay(zone) + (zone.fanout ?? fanout) >= 0);
}

/** The least fanout at which the roles and the zones' own fanouts allow a tree. */
export function leastFanout(topology: Topology): number {
  return leastPassing(1, sizeOf(topology), (fanout) => reachesAll(topology, fanout));
}

/** The least fanout at which a root and one level of relays reach everybody. */
export function squareRootFanout(members: number): number {
  return leastPassing(2, Math.max(2, members), (fanout) => 1 + fanout + fanout * fanout >= members);
}

export function usualFanout(topology: Topology): number {
  return Math.max(squareRootFanout(sizeOf(topology)), leastFanout(topology));
}

/** Whether a star keeps to every fanout that the topology sets. */
export function allowsStar(topology: Topology): boolean {
  const children = sizeOf(topology) - 1;
  const usual = topology.fanout === 'auto' ? children : topology.fanout;
  return leadingZones(topology).every((zone) => (zone.fanout ?? usual) >= children);
}

/** Why no tree can keep to the topology, and the key to change. Undefined if one can. */
export function findObstacle(topology: Topology): { key: 'zones' | 'fanout'; message: string } | undefined {
  const { fanout, shape } = topology;
  const size = sizeOf(topology);
  if (leadingZones(topology).length === 0) {
    return {
      key: 'zones',
      message: 'no member may be a root; add root to the roles of a zone that has members',
    };
  }
  if (shape === 'star') return undefined;
  const tooFew = `the members that may relay cannot reach all ${size}`;
  if (!reachesAll(topology, size)) {
    return {
      key: 'zones',
      message: `${tooFew}; raise the zones' fanouts, or add relay to more zones' roles`,
    };
  }
  if (fanout === 'auto') return undefined;
  if (!reachesAll(topology, fanout)) {
    const fix = `raise it to ${leastFanout(topology)}, or add relay to more zones' roles`;
    return { key: 'fanout', message: `at fanout ${fanout}, ${tooFew}; ${fix}` };
  }
  if (shape === 'striped' && fanout < MIN_STRIPES && size > 2 * MIN_STRIPES + 1) {
    const message = `the leader has a child in each stripe, so striping needs a fanout of ${MIN_STRIPES} or more`;
    return { key: 'fanout', message };
  }
  return undefined;
}
