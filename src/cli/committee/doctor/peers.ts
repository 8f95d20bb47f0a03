/** Sets what the doctor finds at each member's address beside what the node knows of its connections. */
import { type Committee, parseAddress } from '../../../committee/index.js';
import type { Knock } from '../../../network/knock.js';
import type { Diagnosis, Mode, Problem, Unreachable } from '../../../node/api/types.js';
import { listed, namesOf, reachProblemsOf } from '../../../node/diagnosis/index.js';
import { isLoopback } from '../../../node/home/config.js';
import { type Check, type PeerReport, problem } from './report.js';

export interface Sightings {
  readonly committee: Committee;
  readonly self: number | undefined;
  readonly mode: Mode;
  readonly isRunning: boolean;
  readonly diagnosis: Diagnosis | undefined;
  /** One for each member. There are none for a remote node, which sees another network. */
  readonly knocks: readonly Knock[] | undefined;
}

export function checkPeers(sightings: Sightings): { check: Check; peers: PeerReport[] } {
  const { committee, self, mode, diagnosis, knocks } = sightings;
  const connected = new Set(diagnosis?.reached);
  const known = new Map(diagnosis?.unreachable.map((one) => [one.member, one]));
  const unreachable: Unreachable[] = [];
  const peers = committee.members.map(({ name, address }, member): PeerReport => {
    const knock = knocks?.[member];
    const silence = knock && whyNot(committee, member, knock);
    const kind = knock?.failure ? 'connection' : 'identity';
    const isMissed = silence !== undefined && member !== self && !connected.has(member);
    const outage = isMissed
      ? { member, name, address, kind, reason: silence, seconds: known.get(member)?.seconds ?? 0 }
      : known.get(member);
    if (outage) unreachable.push(outage);
    return {
      member,
      name,
      address,
      answers: knock ? silence === undefined : null,
      connected: diagnosis ? connected.has(member) : null,
      reason: outage?.reason ?? silence ?? '',
    };
  });

  const reached = peers.filter(
    ({ member, answers }) =>
      (answers || connected.has(member)) && !unreachable.some((one) => one.member === member),
  );
  const members = reached.map(({ member }) => member);
  const isBlocked = committee.isBlocking(unreachable.map(({ member }) => member));
  const hasQuorum = committee.isQuorum(members) || diagnosis?.quorum === 'reachable';
  const quorum = isBlocked ? 'unreachable' : hasQuorum ? 'reachable' : 'unknown';
  const problems = [
    ...reachProblemsOf({ committee, mode, quorum, reached: members, unreachable }),
    ...ownAddress(sightings, peers),
    ...oneWay(
      peers.filter(({ member, answers, connected }) => member !== self && connected && answers === false),
    ),
    ...turnedAway(
      committee,
      unreachable.filter(
        ({ member, kind, reason }) =>
          kind === 'connection' && peers[member]?.answers && /closed the connection/.test(reason),
      ),
    ),
  ];
  const verdict = { reachable: 'a quorum', unreachable: 'no quorum', unknown: 'not known to be a quorum' }[
    quorum
  ];
  const detail = `${members.length} of ${committee.size} members of epoch ${committee.epoch} reached: ${verdict}`;
  return { check: { name: 'peers', detail, problems }, peers };
}

/** Undefined if the member answered. */
function whyNot(committee: Committee, member: number, { peer, failure }: Knock): string | undefined {
  if (failure?.kind === 'turned-away')
    return 'what answers at its address shows no key: it is no Tawa node, or is flooded by strangers';
  if (failure) return failure.message;
  if (peer === committee.peerOf(member)) return undefined;
  const other = committee.members[committee.indexOf(peer) ?? -1];
  return `${other?.name ?? 'a node with another key'} answers at its address`;
}

const MEND_ADDRESS =
  'Make the address in the committee file lead to the node: check its name, its firewall, and `listen` in its node.yaml. ' +
  'To change the address itself, move to a new epoch.';

function ownAddress({ self, isRunning, knocks }: Sightings, peers: readonly PeerReport[]): Problem[] {
  const [own, knock] = [peers[self ?? -1], knocks?.[self ?? -1]];
  if (!own || !knock || own.answers) return [];
  const isSure = !knock.failure || knock.failure.kind === 'name-not-found';
  if (!isRunning && !isSure) return [];
  const cause = `this node does not answer at its own address, ${own.address}: ${own.reason}`;
  if (isSure || isLoopback(parseAddress(own.address).host))
    return [problem('fault', 'wrong-address', cause, MEND_ADDRESS, [own.member])];
  const remedy =
    'Behind a NAT or a load balancer this may be harmless. Run `tawa doctor` at another member to be sure.';
  return [problem('warning', 'own-address', cause, remedy, [own.member])];
}

/** Such a member seems well for as long as it dials the others itself. */
function oneWay(peers: readonly PeerReport[]): Problem[] {
  if (peers.length === 0) return [];
  const which = listed(peers.map(({ name, address, reason }) => `${name} at ${address} (${reason})`));
  const cause = `connected to this node, but not to be found at the committee file's address: ${which}`;
  return [
    problem(
      'fault',
      'wrong-address',
      cause,
      MEND_ADDRESS,
      peers.map(({ member }) => member),
    ),
  ];
}

function turnedAway(committee: Committee, refusers: readonly Unreachable[]): Problem[] {
  if (refusers.length === 0) return [];
  const members = refusers.map(({ member }) => member);
  return [
    problem(
      'fault',
      'turned-away',
      `running at the right address, but turning this node away: ${namesOf(committee, members)}`,
      "The committee there does not list this node's key. Compare the hashes and epochs that `tawa doctor` prints on both sides.",
      members,
    ),
  ];
}
