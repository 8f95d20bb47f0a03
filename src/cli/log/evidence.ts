import type { Command } from 'commander';
import {
  describeEvidence,
  examples,
  type NodeOptions,
  printJson,
  reachingNode,
  withNode,
} from '../terminal/index.js';

export function register(program: Command): void {
  reachingNode(program.command('evidence'))
    .description('Lists the proofs that a member holds of others signing two conflicting statements.')
    .option('--json', 'print them in full, for `tawa verify`')
    .addHelpText('after', examples('tawa evidence --home net/member-0 --json > evidence.json'))
    .action(({ json, ...node }: NodeOptions & { json?: boolean }) =>
      withNode(node, async (client) => {
        const evidence = await client.evidence();
        if (json) printJson(evidence.map((one) => JSON.parse(one.json)));
        else console.log(evidence.map(describeEvidence).join('\n') || 'This member holds no evidence.');
      }),
    );
}
