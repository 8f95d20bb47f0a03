import { present, TawaError } from '../runtime/index.js';
import { leastPassing, sum } from './lists.js';
import { MIN_STRIPES } from './stripes.js';
import type { Terrain } from './terrain.js';

/** Whether every member that may lead finds relays with room for all the others. */
function reachesAll(terrain: Terrain, fanout: number): boolean {
  const zones = terrain.membersOfZone.filter((members) => members.length > 0);
  const relayRoom = (member: number): number =>
    terrain.mayRelay(member) ? terrain.fanoutOf(member, fanout) : 0;
  const room = sum(zones.map((members) => members.length * relayRoom(present(members[0]))));
  return zones
    .map((members) => present(members[0]))
    .filter((member) => terrain.mayLead(member))
    .every((root) => room - relayRoom(root) + terrain.fanoutOf(root, fanout) >= terrain.size - 1);
}

/** The least fanout at which the roles and the zones' own fanouts allow a tree. */
export function leastFanout(terrain: Terrain): number {
  return leastPassing(1, terrain.size, (fanout) => reachesAll(terrain, fanout));
}

/** Whether a star keeps to every fanout that the topology sets. */
export function allowsStar(terrain: Terrain): boolean {
  const { fanout } = terrain.topology;
  const usual = fanout === 'auto' ? terrain.size : fanout;
  return terrain.members.every(
    (member) => !terrain.mayLead(member) || terrain.fanoutOf(member, usual) >= terrain.size - 1,
  );
}

/** Why no tree can keep to the topology, and the key to change. Undefined if one can. */
export function findObstacle(terrain: Terrain): { key: 'zones' | 'fanout'; message: string } | undefined {
  const { fanout, shape } = terrain.topology;
  if (!terrain.members.some((member) => terrain.mayLead(member))) {
    return {
      key: 'zones',
      message: 'No member may be a root. Add root to the roles of a zone that has members.',
    };
  }
  if (shape === 'star') return undefined;
  const advice = 'or let more zones relay.';
  if (!reachesAll(terrain, terrain.size)) {
    const message = `The members that may relay cannot reach all ${terrain.size}. Raise the zones' fanouts, ${advice}`;
    return { key: 'zones', message };
  }
  if (fanout === 'auto') return undefined;
  if (!reachesAll(terrain, fanout)) {
    const message =
      `At fanout ${fanout}, the members that may relay cannot reach all ${terrain.size}. ` +
      `Raise it to ${leastFanout(terrain)}, ${advice}`;
    return { key: 'fanout', message };
  }
  if (shape === 'striped' && fanout < MIN_STRIPES && terrain.size > 2 * MIN_STRIPES + 1) {
    const message = `The leader has a child in each stripe, so striping needs a fanout of ${MIN_STRIPES} or more.`;
    return { key: 'fanout', message };
  }
  return undefined;
}

export function checkPlannable(terrain: Terrain): void {
  const obstacle = findObstacle(terrain);
  if (obstacle)
    throw new TawaError('invalid', `The topology does not fit the committee. ${obstacle.message}`);
}
