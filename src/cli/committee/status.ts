import type { Command } from 'commander';
import type { Diagnosis, Status } from '../../node/api/types.js';
import {
  counted,
  examples,
  type NodeOptions,
  printable,
  printJson,
  reachingNode,
  withNode,
} from '../terminal/index.js';
import { describeProblem } from './problems.js';

const STATES: Readonly<Record<Status['state'], string>> = {
  voting: 'voting',
  'catching-up': 'catching up',
  recovering: 'recovering: it lost its store, and may not sign',
  stranded: 'stranded: its peers have pruned blocks that it lacks; restart it with --skip-pruned',
  observing: 'observing: it is not in the committee',
};

export function register(program: Command): void {
  reachingNode(program.command('status'))
    .description('Shows where a running member stands. Exits 1 if it does not answer.')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('tawa status --home net/member-0'))
    .action((options: NodeOptions & { json?: boolean }) =>
      withNode(options, (_client, status) => {
        const { member, epoch, view, height, leader, parent, children } = status;
        if (options.json)
          printJson(Object.assign({ member, epoch, view, height, leader, parent, children }, status));
        else console.log(printable(describe(status)));
      }),
    );
}

function describe(status: Status): string {
  const { member, parent, children, firstHeight, pendingBytes, diagnosis } = status;
  const role = parent === null ? 'the leader' : children.length > 0 ? 'a relay' : 'a leaf';
  const rows = {
    member: `${member === null ? 'none' : `${member} (${role})`}, in a committee of ${status.members}`,
    state: `${STATES[status.state] ?? status.state}${diagnosis?.quorum === 'unreachable' ? ', but without a quorum' : ''}`,
    quorum: diagnosis ? describeQuorum(diagnosis, status.members) : '',
    host: diagnosis?.host ?? '',
    chain: `${status.chain} (${status.mode})`,
    epoch: status.epoch,
    view: status.view,
    height:
      status.mode === 'hotstuff' && `${status.height}${firstHeight > 1 ? ` (kept from ${firstHeight})` : ''}`,
    leader: status.leader,
    parent: parent ?? 'none',
    children: children.join(', ') || 'none',
    suspects: status.suspects.join(', '),
    pending: pendingBytes > 0 && counted(pendingBytes, 'byte'),
    approvals:
      diagnosis?.approvals
        .map(({ hash, members }) => `${hash.slice(0, 12)} by ${members.join(', ')}`)
        .join('; ') ?? '',
    page: status.statusPage,
  };
  const lines = Object.entries(rows)
    .filter(([, value]) => value !== false && value !== '')
    .map(([name, value]) => `${name.padEnd(10)}${value}`);
  return [lines.join('\n'), ...(diagnosis?.problems.map(describeProblem) ?? [])].join('\n\n');
}

function describeQuorum({ quorum, reached, unreachable }: Diagnosis, members: number): string {
  const untried = members - reached.length - unreachable.length;
  const counts = [
    `${reached.length} of ${members} reached`,
    unreachable.length > 0 && `${unreachable.length} unreachable`,
    untried > 0 && `${untried} not tried`,
  ];
  return `${quorum} (${counts.filter(Boolean).join(', ')})`;
}
