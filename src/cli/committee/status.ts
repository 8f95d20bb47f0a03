import type { Command } from 'commander';
import type { Status } from '../../node/api/types.js';
import { counted, examples, homeOption, printable, printJson, withNode } from '../terminal/index.js';

const STATES: Readonly<Record<Status['state'], string>> = {
  voting: 'voting',
  'catching-up': 'catching up',
  recovering: 'recovering: it lost its store, and signs again once that is safe',
  stranded: 'stranded: its peers have pruned blocks that it lacks; restart it with --skip-pruned',
  observing: 'observing: it is not in the committee',
};

export function register(program: Command): void {
  program
    .command('status')
    .description('Shows where a running member stands. Exits 1 if it does not answer.')
    .addOption(homeOption())
    .option('--json', 'print JSON')
    .addHelpText('after', examples('tawa status --home net/member-0'))
    .action(({ home, json }: { home: string; json?: boolean }) =>
      withNode(home, (_client, status) => {
        const { member, epoch, view, height, leader, parent, children } = status;
        if (json) printJson(Object.assign({ member, epoch, view, height, leader, parent, children }, status));
        else console.log(printable(describe(status)));
      }),
    );
}

function describe(status: Status): string {
  const { member, parent, children, firstHeight, pendingBytes } = status;
  const role = parent === null ? 'the leader' : children.length > 0 ? 'a relay' : 'a leaf';
  const rows = {
    member: `${member === null ? 'none' : `${member} (${role})`}, in a committee of ${status.members}`,
    state: STATES[status.state] ?? status.state,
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
    page: status.statusPage,
  };
  return Object.entries(rows)
    .filter(([, value]) => value !== false && value !== '')
    .map(([name, value]) => `${name.padEnd(10)}${value}`)
    .join('\n');
}
