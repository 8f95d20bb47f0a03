/** What a next epoch changes, and what could go wrong with it. */
import { isDeepStrictEqual } from 'node:util';
import type { Committee, Member } from '../../committee/index.js';
import type { Status } from '../../node/api/types.js';
import { namesOf } from '../../node/diagnosis/words.js';
import { equalBytes, toHex } from '../../runtime/index.js';
import { type Epoch, toCanonical } from '../../topology/index.js';
import type { RunningEpoch } from './running-epoch.js';

export interface Change {
  readonly kind: 'joins' | 'leaves' | 'member' | 'order' | 'setting' | 'quorum' | 'topology';
  readonly description: string;
}

export function changesOf({ committee: present, whole }: RunningEpoch, next: Epoch): Change[] {
  const { committee } = next;
  const changes: Change[] = [];
  const note = (kind: Change['kind'], description: string): number => changes.push({ kind, description });
  const before = committee.peers.map((peer) => present.indexOf(peer));
  committee.members.forEach((member, index) => {
    const old = present.members[before[index] ?? -1];
    if (old)
      for (const difference of differences(fieldsOf(old), fieldsOf(member)))
        note('member', `${old.name}: ${difference}`);
    else note('joins', `${member.name} joins, at ${member.address} with the weight ${member.weight}`);
  });
  present.members.forEach(({ name }, index) => before.includes(index) || note('leaves', `${name} leaves`));
  const moved = before.flatMap((old, index) => (old === undefined || old === index ? [] : index));
  if (moved.length > 0) note('order', `the index changes for ${namesOf(committee, moved)}`);
  if (!whole) return changes;
  for (const difference of differences(present.settings, committee.settings)) note('setting', difference);
  if (!isDeepStrictEqual(present.quorum, committee.quorum)) note('quorum', 'the quorum formula changes');
  if (!isDeepStrictEqual(toCanonical(whole.topology), toCanonical(next.topology)))
    note('topology', 'the topology changes');
  return changes;
}

function fieldsOf({ name, weight, zone, address, blsKey }: Member): object {
  return { name, weight, zone, address, blsKey: toHex(blsKey) };
}

function differences(before: object, after: object): string[] {
  const old = new Map(Object.entries(before));
  return Object.entries(after)
    .filter(([field, value]) => old.get(field) !== value)
    .map(([field, value]) => `${field} changes from ${old.get(field)} to ${value}`);
}

/** @param mayKnock Whether this machine is the node's, and so sees the network as the node does. */
export async function warningsOf(
  present: Committee,
  next: Committee,
  status: Status,
  mayKnock: boolean,
): Promise<string[]> {
  const warnings: string[] = [];
  if (next.epoch > present.epoch + 1)
    warnings.push(
      `the file is epoch ${next.epoch}, and this node is in epoch ${present.epoch}: is the number mistyped?`,
    );

  const gone = await unreachableOf(present, status, mayKnock);
  const [ready, newcomers, unreachable]: [number[], number[], number[]] = [[], [], []];
  next.members.forEach(({ blsKey }, member) => {
    const old = present.indexOf(next.peerOf(member));
    if (old === undefined || !equalBytes(present.member(old).blsKey, blsKey)) newcomers.push(member);
    else (gone.has(old) ? unreachable : ready).push(member);
  });
  if (next.isQuorum(ready)) return warnings;
  const needed = [
    newcomers.length > 0 && `new: ${namesOf(next, newcomers)}`,
    unreachable.length > 0 && `unreachable: ${namesOf(next, unreachable)}`,
  ];
  const risk =
    status.mode === 'hotstuff'
      ? 'Once it begins, the log halts until enough of the others vote, and for good if they never do'
      : 'No round of it gets a certificate until enough of the others vote';
  return [
    ...warnings,
    `the members that carry over and are reachable (${namesOf(next, ready)}) are no quorum of epoch ${next.epoch}. ` +
      `${risk} (${needed.filter(Boolean).join('; ')}). Start them first, or change fewer members at a time.`,
  ];
}

/** By the node's word. Members that it has not tried are tried from here, or else taken to be reachable. */
async function unreachableOf(committee: Committee, status: Status, mayKnock: boolean): Promise<Set<number>> {
  const gone = new Set(status.diagnosis?.unreachable.map(({ member }) => member));
  const reached = new Set([status.member, ...(status.diagnosis?.reached ?? [])]);
  const untried = [...committee.members.keys()].filter((member) => !gone.has(member) && !reached.has(member));
  if (!mayKnock || untried.length === 0) return gone;
  const { knockAt } = await import('../../network/knock.js');
  const knocks = await knockAt(untried.map((member) => committee.member(member).address));
  untried.forEach((member, at) => knocks[at]?.peer === committee.peerOf(member) || gone.add(member));
  return gone;
}
