import type { Committee } from '../../committee/index.js';
import { quote, suggest } from '../../input/index.js';
import { present, TawaError } from '../../runtime/index.js';
import { type Topology, zoneKey } from './topology.js';

/** The links between members, as a topology describes them. A rate without a limit is `Infinity`. */
export interface NetworkModel {
  readonly size: number;
  readonly jitterMs: number;
  /** An index into the topology's zones. */
  zoneOf(member: number): number;
  rttMs(from: number, to: number): number;
  flowBitsPerSecond(from: number, to: number): number;
  uplinkBitsPerSecond(member: number): number;
}

/** For the committee's members, or without one for the members that the topology itself lists. */
export function networkOf(topology: Topology, committee?: Committee): NetworkModel {
  const zones = committee
    ? locateMembers(topology, committee)
    : Uint16Array.from(topology.zones.flatMap((zone, index) => new Array<number>(zone.members).fill(index)));
  const zoneOf = (member: number): number => present(zones[member], 'a member');
  return {
    size: zones.length,
    jitterMs: topology.jitterMs,
    zoneOf,
    rttMs: (from, to) => (from === to ? 0 : present(topology.rttMs[zoneOf(from)]?.[zoneOf(to)])),
    flowBitsPerSecond: (from, to) => topology.flowBitsPerSecond?.[zoneOf(from)]?.[zoneOf(to)] || Infinity,
    uplinkBitsPerSecond: (member) => topology.zones[zoneOf(member)]?.uplinkBitsPerSecond ?? Infinity,
  };
}

/** The index of each member's zone. A topology of one zone holds every member, whatever its zone is called. */
export function locateMembers(topology: Topology, committee: Committee): Uint16Array {
  if (topology.zones.length === 1) return new Uint16Array(committee.size);
  const byKey = new Map(topology.zones.map((zone, index) => [zoneKey(zone.name), index]));
  const byName = new Map(topology.zones.map((zone, index) => [zone.name, index]));
  return Uint16Array.from(committee.members, ({ name, zone }) => {
    const index = byName.get(zone) ?? byKey.get(zoneKey(zone));
    if (index !== undefined) return index;
    throw new TawaError(
      'invalid',
      `Member ${quote(name)} is in the zone ${quote(zone)}, which the topology lacks; ` +
        suggest(zone, [...byName.keys()]),
    );
  });
}
