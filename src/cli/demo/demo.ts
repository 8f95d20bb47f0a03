import { constants } from 'node:os';
import type { Command } from 'commander';
import { parseDurationMs } from '../../input/quantities.js';
import { deferred, TawaError } from '../../runtime/index.js';
import { Processes } from './processes.js';
import type { DemoResult } from './run.js';
import { Screen } from './screen.js';
import {
  counted,
  examples,
  parsedBy,
  printJson,
  reportFailure,
  wholeNumber,
  write,
} from '../terminal/index.js';

/** Each takes about 100 MB. */
const MAX_MEMBERS = 100;

interface Options {
  readonly members: number;
  readonly duration?: number;
  readonly json?: boolean;
}

export function register(program: Command): void {
  program
    .command('demo')
    .description(
      'Runs a committee of separate processes under load, kills a relay halfway, and checks that all logs ' +
        'agree. It ends by itself and leaves nothing behind.',
    )
    .option('--members <n>', 'how many processes', wholeNumber(1, MAX_MEMBERS), 13)
    .option('--duration <d>', 'how long the load lasts (default: 10s)', parsedBy(parseDuration))
    .option('--json', 'print the summary as JSON')
    .addHelpText('after', examples('tawa demo', 'tawa demo --members 7 --duration 30s --json'))
    .action(async (options: Options) => {
      await demo(options).catch(reportFailure);
      // After an interruption, the story's own calls and timers are still under way.
      await write('');
      process.exit();
    });
}

async function demo({ members, duration = 10_000, json }: Options): Promise<void> {
  const interrupted = deferred<keyof typeof constants.signals>();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
    process.on(signal, () => interrupted.resolve(signal));

  const screen = new Screen();
  screen.heading(
    `Tawa: HotStuff over a tree of ${counted(members, 'member')}, each a process with its own keys and disk`,
  );
  const processes = new Processes();
  const story = import('./run.js').then(({ Demo }) => new Demo(processes, screen, members, duration).run());
  const result = await Promise.race([story, processes.failed, interrupted.promise]).finally(() => {
    screen.end();
    return processes.remove();
  });

  if (typeof result === 'string') {
    process.exitCode = 128 + constants.signals[result];
    return;
  }
  if (json) printJson(result);
  else console.log(summarize(result));
  if (!result.logsAgree) throw new TawaError('precondition', "the members' logs do not agree");
}

function parseDuration(text: string): number {
  const durationMs = parseDurationMs(text);
  if (durationMs >= 500 && durationMs <= 600_000) return durationMs;
  throw new TawaError('invalid', 'It must lie between 500ms and 10min.');
}

function summarize(result: DemoResult): string {
  const { members, killedRelay, viewChanges } = result;
  const living = killedRelay === null ? members : members - 1;
  const rows = {
    Committee: `${counted(members, 'member')} on libp2p, with ${result.bls === 'blst' ? 'native BLS (blst)' : 'BLS in WebAssembly'}`,
    Committed: `${counted(result.committedTransactions, 'transaction')} in ${counted(result.committedBlocks, 'block')}`,
    Speed: `${counted(result.transactionsPerSecond, 'transaction')}/s, with a median of ${result.medianLatencyMs} ms to the receipt`,
    Fault:
      killedRelay !== null &&
      `relay ${killedRelay} was killed; ${counted(result.blocksAfterKill, 'block')} followed, with ${viewChanges > 0 ? counted(viewChanges, 'view change') : 'no view change'} in the run`,
    Logs: result.logsAgree ? `all ${living} agree, and hold each transaction exactly once` : 'DO NOT AGREE',
  };
  const lines = Object.entries(rows).flatMap(([name, text]) => (text ? `  ${name.padEnd(11)}${text}` : []));
  return [...lines, '', '  Next: `tawa init net --members 7` makes a committee of your own.'].join('\n');
}
