import type { Problem } from '../../../node/api/types.js';
import { TawaError } from '../../../runtime/index.js';
import { counted } from '../../terminal/index.js';
import { describeProblem } from '../problems.js';

export interface Check {
  readonly name: 'files' | 'disk' | 'node' | 'store' | 'peers';
  /** What was found, or why it was not checked. */
  readonly detail: string;
  readonly isSkipped?: boolean;
  readonly problems?: readonly Problem[];
}

export interface PeerReport {
  readonly member: number;
  readonly name: string;
  readonly address: string;
  /** Whether its key answered the doctor at its address. Null if that was not tried. */
  readonly answers: boolean | null;
  /** Whether the node is connected to it. Null if the node does not tell. */
  readonly connected: boolean | null;
  /** What is wrong with it, or empty. */
  readonly reason: string;
}

/** What `--json` prints. */
export interface Report {
  /** There is no fault. */
  readonly healthy: boolean;
  readonly checks: readonly {
    name: string;
    outcome: Problem['severity'] | 'ok' | 'skipped';
    detail: string;
  }[];
  readonly problems: readonly Problem[];
  readonly peers: readonly PeerReport[];
}

export function problem(
  severity: Problem['severity'],
  code: string,
  cause: string,
  remedy: string,
  members: number[] = [],
): Problem {
  return { code, severity, members, cause, remedy };
}

/** The message of a failure that bad files or a bad machine explain. Any other is Tawa's own, and is thrown on. */
export function causeOf(error: unknown): string {
  if (error instanceof TawaError || (error instanceof Error && 'syscall' in error)) return error.message;
  throw error;
}

const isFault = ({ severity }: Problem): boolean => severity === 'fault';

export function reportOf(checks: readonly Check[], peers: readonly PeerReport[]): Report {
  const all = checks.flatMap(({ problems = [] }) => problems);
  return {
    healthy: !all.some(isFault),
    checks: checks.map(({ name, detail, isSkipped, problems = [] }) => ({
      name,
      outcome: problems.some(isFault)
        ? 'fault'
        : problems.length > 0
          ? 'warning'
          : isSkipped
            ? 'skipped'
            : 'ok',
      detail,
    })),
    problems: [...all.filter(isFault), ...all.filter((one) => !isFault(one))],
    peers,
  };
}

export function describeReport({ checks, problems }: Report): string {
  const faults = problems.filter(isFault).length;
  const warnings = problems.length - faults;
  return [
    checks.map(({ name, outcome, detail }) => `${outcome.padEnd(10)}${name.padEnd(7)}${detail}`).join('\n'),
    ...problems.map(describeProblem),
    problems.length === 0
      ? 'Nothing is wrong.'
      : `${counted(faults, 'fault')} and ${counted(warnings, 'warning')}.`,
  ].join('\n\n');
}
