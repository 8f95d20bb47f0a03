/** From what a member knows to causes and remedies. A cause holds no running figure, so that it changes only with the facts. */
import type { Committee } from '../../committee/index.js';
import type { Diagnosis, Mode, Problem, Status, Unreachable } from '../api/index.js';
import { listed, namesOf } from './words.js';

const MOST_REASONS = 3;
const MOST_FILES = 4;

export interface Facts extends Omit<Diagnosis, 'problems'> {
  readonly committee: Committee;
  readonly self: number | undefined;
  readonly mode: Mode;
  readonly state: Status['state'];
  /** The log has had work for long, and has committed nothing. */
  readonly isStalled: boolean;
  /** Connected members whose latest epoch is not this node's. */
  readonly elsewhere: readonly { readonly member: number; readonly epoch: number }[];
}

type Reach = Pick<Facts, 'committee' | 'mode' | 'quorum' | 'reached' | 'unreachable'>;
type Finding = Omit<Problem, 'members'> & Partial<Problem>;

/** The codes of `reachProblemsOf`. */
export const REACH_CODES: readonly string[] = ['no-quorum', 'wrong-file', 'wrong-address', 'unreachable'];

/** Those that follow from who can be reached. */
export function reachProblemsOf(reach: Reach): Problem[] {
  return complete([files, identities, quorum, connections].map((rule) => rule(reach)));
}

function complete(findings: readonly (Finding | undefined)[]): Problem[] {
  return findings
    .filter((finding) => finding !== undefined)
    .map(({ code, severity, members = [], cause, remedy }) => ({ code, severity, members, cause, remedy }));
}

/** The worst first, and at most one for each code. */
export function problemsOf(facts: Facts): Problem[] {
  const others = [host, epochs, approvals, stall].map((rule) => rule(facts));
  const found = complete([ownState(facts), ...reachProblemsOf(facts), ...others]);
  return found.sort((left, right) => Number(right.severity === 'fault') - Number(left.severity === 'fault'));
}

function ownState(facts: Facts): Finding | undefined {
  const { state, committee } = facts;
  if (state === 'recovering') return recovery(facts);
  if (state === 'voting') return undefined;
  const findings: Record<typeof state, Omit<Finding, 'code'>> = {
    stranded: {
      severity: 'fault',
      cause: "this member's peers have pruned blocks that it lacks",
      remedy: 'Start it once with --skip-pruned.',
    },
    'catching-up': {
      severity: 'warning',
      cause: 'this member is catching up with the log',
      remedy: 'Wait: `tawa status` shows its height rise.',
    },
    observing: {
      severity: 'warning',
      cause: `this node is not a member of epoch ${committee.epoch}`,
      remedy: 'If it is to join, wait for the epoch that lists it. If it has left, stop it.',
    },
  };
  return { code: state, ...findings[state] };
}

function recovery({ committee, self, mode }: Facts): Finding {
  const isNeeded = self !== undefined && committee.isBlocking([self]);
  if (mode === 'overlay') {
    const without = isNeeded
      ? ' No quorum forms without it, so the hosts must do that without a certificate.'
      : '';
    return {
      code: 'recovering',
      severity: isNeeded ? 'fault' : 'warning',
      cause: 'this member lost its store, and signs only after the view that its host next enters',
      remedy: `Have the hosts enter the present view, and then a later one.${without}`,
    };
  }
  if (isNeeded) {
    return {
      code: 'cannot-recover',
      severity: 'fault',
      cause:
        'this member lost its store and will never vote again on this chain: recovery needs a quorum of the ' +
        'others, and there is no quorum without it',
      remedy:
        'If the very store that it last ran on still exists, put that back. Otherwise start a new chain, as ' +
        '"When the quorum is lost for good" in docs/operations.md says. --create-store or a backup could fork this one.',
    };
  }
  return {
    code: 'recovering',
    severity: 'warning',
    cause:
      'this member lost its store, and votes again once a quorum of the others has moved to a later view',
    remedy:
      'Wait, and keep a quorum of the others up. Members that have lost their stores too do not count: if the ' +
      'rest are no quorum, see "When the quorum is lost for good" in docs/operations.md.',
  };
}

function quorum({ quorum, committee, unreachable }: Reach): Finding | undefined {
  if (quorum !== 'unreachable') return undefined;
  const members = unreachable.map(({ member }) => member);
  const share = committee.gate
    ? "without whom the committee's formula has no quorum"
    : `with ${committee.weightOf(members)} of the total weight of ${committee.totalWeight}`;
  return {
    code: 'no-quorum',
    severity: 'fault',
    members,
    cause: `no quorum is reachable: this node cannot reach ${namesOf(committee, members)}, ${share}`,
    remedy:
      'Bring back enough of them, or mend this node if the others reach each other. Nothing is lost meanwhile. If ' +
      'they will never return, see "When the quorum is lost for good" in docs/operations.md.',
  };
}

function files(facts: Reach): Finding | undefined {
  const { committee, unreachable, reached, mode } = facts;
  const found = outages(facts, 'configuration');
  if (!found) return undefined;
  const differing = unreachable.filter(({ kind }) => kind === 'configuration').length;
  const isOwn = differing > reached.length && committee.isBlocking(found.members);
  const odd = differing < reached.length ? namesOf(committee, found.members) : 'the member that differs';
  const action = isOwn
    ? "This node's file is probably the wrong one: copy the others' committee file and its topology here, and restart."
    : `Compare the committee files and their topologies, give ${odd} the right ones, and restart it.`;
  const more =
    mode === 'overlay'
      ? ' To take back an installed epoch, use `tawa epoch revert`.'
      : ' Its store is bound to the wrong file: move that aside and start once with --lost-store, if the members with the right file are a quorum. If they are not, start all anew under another chain name.';
  return { code: 'wrong-file', ...found, remedy: action + more };
}

function identities(facts: Reach): Finding | undefined {
  const found = outages(facts, 'identity');
  const remedy =
    'Point the name or the port forward at the right machine, or start that node from the right home. To change ' +
    "an address in the committee's file, move to a new epoch.";
  return found && { code: 'wrong-address', ...found, remedy };
}

function connections(facts: Reach): Finding | undefined {
  const found = outages(facts, 'connection');
  const remedy =
    'Start each that is down. If it runs, check that its address is right and its port open, and run `tawa doctor` there.';
  return found && { code: 'unreachable', ...found, remedy };
}

/** Those of one kind, grouped by their reasons. */
function outages(facts: Reach, kind: string): Pick<Problem, 'severity' | 'members' | 'cause'> | undefined {
  const all = facts.unreachable.filter((one) => one.kind === kind);
  if (all.length === 0) return undefined;
  const byReason = new Map<string, Unreachable[]>();
  for (const one of all) byReason.set(one.reason, [...(byReason.get(one.reason) ?? []), one]);
  const groups = [...byReason].sort(([, left], [, right]) => right.length - left.length);
  const clauses = groups
    .slice(0, MOST_REASONS)
    .map(
      ([reason, group]) => `${listed(group.map(({ name, address }) => `${name} at ${address}`))}: ${reason}`,
    );
  const rest = groups.slice(MOST_REASONS).flatMap(([, group]) => group.map(({ name }) => name));
  const cause = `cannot reach ${[...clauses, ...(rest.length > 0 ? [listed(rest)] : [])].join('; nor ')}`;
  return { severity: 'fault', members: all.map(({ member }) => member), cause };
}

function host({ host, self }: Facts): Finding | undefined {
  if (host !== 'absent' || self === undefined) return undefined;
  return {
    code: 'no-host',
    severity: 'fault',
    cause: 'no host is attached to this sidecar, so it relays but neither votes nor proposes',
    remedy: "Start the host, and point it at this node's API: api.sock in its home, or `api` in node.yaml.",
  };
}

/** The log brings its members into one epoch. Only sidecars depend on their operators for that. */
function epochs({ mode, committee, elsewhere }: Facts): Finding | undefined {
  if (mode !== 'overlay' || elsewhere.length === 0) return undefined;
  const members = elsewhere.map(({ member }) => member);
  const theirs = elsewhere.map(({ member, epoch }) => `${committee.member(member).name} has ${epoch}`);
  return {
    code: 'epochs-differ',
    severity: committee.isBlocking(members) ? 'fault' : 'warning',
    members,
    cause: `this node's latest epoch is ${committee.epoch}, but ${listed(theirs)}`,
    remedy:
      'Install the same next epoch at every member. Where one was installed by mistake, stop that node and run ' +
      '`tawa epoch revert`.',
  };
}

function approvals({ committee, approvals }: Facts): Finding | undefined {
  const [first] = approvals;
  if (!first) return undefined;
  const next = committee.epoch + 1;
  const approvers = new Set(approvals.flatMap(({ members }) => members));
  const files = approvals
    .slice(0, MOST_FILES)
    .map(({ hash, members }) => `${hash.slice(0, 12)} by ${namesOf(committee, members)}`);
  if (approvals.some(({ members }) => committee.isQuorum(members))) return undefined;
  if (approvals.length > 1) {
    return {
      code: 'split-approval',
      severity: 'fault',
      members: [...approvers].sort((left, right) => left - right),
      cause: `epoch ${next} is approved as ${approvals.length} different files: ${files.join('; ')}`,
      remedy:
        'Agree on one file, and run `tawa epoch approve` with it at the members that approved another: a new ' +
        "approval replaces the old. `--dry-run` prints a file's hash.",
    };
  }
  const members = [...committee.members.keys()].filter((member) => !approvers.has(member));
  return {
    code: 'pending-approval',
    severity: 'warning',
    members,
    cause: `epoch ${next} lacks a quorum of approvals: so far ${files.join()}`,
    remedy: `Run \`tawa epoch approve\` with the same file at more of ${namesOf(committee, members)}.`,
  };
}

function stall({ isStalled, quorum, state }: Facts): Finding | undefined {
  if (!isStalled || quorum === 'unreachable' || state !== 'voting') return undefined;
  return {
    code: 'stalled',
    severity: 'fault',
    cause: 'work waits at this member, but the log commits nothing',
    remedy:
      'Run `tawa doctor` at the other members: too many may be recovering, catching up, or unable to reach each other.',
  };
}
