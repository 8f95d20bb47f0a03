import type { Committee } from '../../committee/index.js';
import { present } from '../../runtime/index.js';
import { locateMembers } from './network.js';
import type { Topology, Zone } from './topology.js';

/** Weights are scaled to this total, so that the search adds them as plain integers. */
export const WHOLE_SHARE = 2 ** 30;

/** A committee placed in a topology, in the whole numbers that planning works with. Times are microseconds. */
export class Placement {
  /** With the committee's members in place of its own. */
  readonly topology: Topology;
  readonly size: number;
  readonly members: readonly number[];
  /** By zone, ascending. */
  readonly membersOfZone: readonly (readonly number[])[];
  private readonly zones: Uint16Array;
  private readonly roundTrips: Int32Array;
  private scaledWeights?: Int32Array;

  constructor(
    readonly committee: Committee,
    topology: Topology,
  ) {
    this.size = committee.size;
    this.members = committee.members.map((_, member) => member);
    this.zones = locateMembers(topology, committee);
    this.roundTrips = Int32Array.from(topology.rttMs.flat(), (rttMs) => Math.round(rttMs * 1000));
    const groups = topology.zones.map((): number[] => []);
    for (const member of this.members) groups[this.zoneOf(member)]?.push(member);
    this.membersOfZone = groups;
    const zones = topology.zones.map((zone, index) => {
      const stakes = present(groups[index]).map((member) => committee.member(member).weight);
      return {
        ...zone,
        members: stakes.length,
        stakes: stakes.some((stake) => stake !== 1n) ? stakes : undefined,
      };
    });
    this.topology = { ...topology, zones };
  }

  zoneOf(member: number): number {
    return this.zones[member] as number;
  }

  settingsOf(member: number): Zone {
    return present(this.topology.zones[this.zoneOf(member)]);
  }

  readonly mayLead = (member: number): boolean => this.settingsOf(member).roles.includes('root');
  readonly mayRelay = (member: number): boolean => this.settingsOf(member).roles.includes('relay');

  /** The most children of `member` in a tree of that fanout. */
  fanoutOf(member: number, fanout: number): number {
    return this.settingsOf(member).fanout ?? fanout;
  }

  zoneRoundTrip(from: number, to: number): number {
    return this.roundTrips[from * this.topology.zones.length + to] as number;
  }

  roundTrip(from: number, to: number): number {
    return this.zoneRoundTrip(this.zoneOf(from), this.zoneOf(to));
  }

  /** In bits per second, as are the other rates. */
  uplinkOf(member: number): number {
    return this.settingsOf(member).uplinkBitsPerSecond ?? Infinity;
  }

  /** The most that one member can send to another. */
  rateBetween(from: number, to: number): number {
    const flow = this.topology.flowBitsPerSecond?.[this.zoneOf(from)]?.[this.zoneOf(to)] || Infinity;
    return Math.min(flow, this.uplinkOf(from), this.uplinkOf(to));
  }

  /** The member's weight, out of `WHOLE_SHARE`, rounded down. It guides a search, and never decides a quorum. */
  shareOf(member: number): number {
    const { members, totalWeight } = this.committee;
    this.scaledWeights ??= Int32Array.from(members, ({ weight }) =>
      Number((weight * BigInt(WHOLE_SHARE)) / totalWeight),
    );
    return this.scaledWeights[member] as number;
  }
}
