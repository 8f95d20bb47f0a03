import { program } from 'commander';
import { type ChaosInit, runChaos } from './lab/chaos-run.js';
import { conclude, wholeNumber } from './lab/command.js';
import { requireNamespaces } from './lab/namespaces.js';

const options = program
  .description(
    'Kills, stops and partitions real nodes under load, in network namespaces of its own. Then checks that ' +
      'every acknowledged transaction is in every log once, and that nobody signed twice. Needs root.',
  )
  .argument('[init-flags...]', 'for tawa init, after --')
  .option('--members <n>', 'the size of the committee', wholeNumber(4, 250), 7)
  .option('--faults <n>', 'kills and partitions; pauses and packet loss come on top', wholeNumber(0), 200)
  .option('--seed <s>', 'picks the faults, though not their effect on real processes', wholeNumber(0), 1)
  .option('--amnesia', 'first roll all stores back, to show that the checks can fail')
  .parse()
  .opts<Pick<ChaosInit, 'members' | 'faults' | 'seed' | 'amnesia'>>();

requireNamespaces();
const onStorm = (faults: number, recoveryMs: number): void =>
  console.error(`${faults} of ${options.faults} faults; commits resumed in ${Math.round(recoveryMs)} ms`);
conclude('chaos', await runChaos({ ...options, initFlags: program.args, onStorm }));
