import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { pino, stdTimeFunctions } from 'pino';
import {
  LOG_LEVELS,
  MODES,
  type Overrides,
  parseApi,
  parseEndpoint,
  parseHttp,
  parsePayloadMemory,
} from '../../node/home/config.js';
import { readHome } from '../../node/home/home.js';
import { deferred } from '../../runtime/index.js';
import { examples, homeOption, LogOutput, parsedBy, reportFailure, wholeNumber } from '../terminal/index.js';

/** Everything is on disk at every moment, so a stop that hangs is safe to cut short. */
const STOP_WITHIN_MS = 10_000;
/** For a reader of the log that is behind when the node ends. */
const DRAIN_WITHIN_MS = 1000;

interface Options extends Overrides {
  readonly home: string;
  readonly createStore?: boolean;
  readonly lostStore?: boolean;
  readonly skipPruned?: boolean;
}

export function register(program: Command): void {
  const path = (text: string): string => resolve(text);
  program
    .command('node')
    .description('Runs one member until SIGTERM or Ctrl-C. It logs JSON lines to standard error.')
    .addOption(homeOption())
    .optionsGroup('In place of node.yaml:')
    .option('--config <file>', 'another node.yaml')
    .addOption(new Option('--mode <mode>', 'a replicated log (the default), or a sidecar').choices(MODES))
    .option('--committee <file>', "the first epoch's committee file", path)
    .option('--keys <file>', 'the secret keys', path)
    .option('--listen <host:port>', 'for peers', parsedBy(parseEndpoint))
    .option('--api <address>', 'host:port or a socket for gRPC, beside HOME/api.sock', parsedBy(parseApi))
    .option('--http <host:port>', 'for metrics, health and the status page; or off', parsedBy(parseHttp))
    .addOption(new Option('--log-level <level>').choices(LOG_LEVELS))
    .option('--retain-blocks <n>', 'keep only the latest n committed blocks', wholeNumber(1))
    .option(
      '--payload-memory <size>',
      'for payloads that are under way (default: 128MiB)',
      parsedBy(parsePayloadMemory),
    )
    .optionsGroup('For one start only:')
    .addOption(
      new Option('--create-store', 'these keys have never run: make their store').conflicts('lostStore'),
    )
    .option('--lost-store', 'the store is gone, or is an old copy: sign again only once that is safe')
    .option('--skip-pruned', 'if peers have pruned the blocks that this member lacks, resume after them')
    .addHelpText(
      'after',
      examples('tawa node --home net/member-0', 'tawa node --home alice --mode overlay --api 127.0.0.1:7100'),
    )
    .action(async (options: Options) => {
      const output = new LogOutput();
      await run(options, output)
        .finally(() => output.drain(DRAIN_WITHIN_MS))
        .catch(reportFailure);
      process.exit();
    });
}

async function run(
  { home: folder, createStore, lostStore, skipPruned, ...overrides }: Options,
  output: LogOutput,
): Promise<void> {
  await import('../../node/tune-heap.js');
  const signalled = deferred<string>();
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => signalled.resolve(signal));

  const home = readHome(folder, overrides);
  const { committee } = home.genesis;
  const logger = pino(
    {
      level: home.config.logLevel,
      base: { node: committee.members[committee.indexOf(home.self) ?? -1]?.name ?? home.self.slice(0, 8) },
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    output,
  );
  output.onResumed = (lines) =>
    logger.warn({ lines }, 'dropped log lines: standard error was not read in time');
  // Loaded late, so that help and refusals come at once.
  const { startNode } = await import('../../node/node.js');
  const node = await startNode({
    home,
    mode: home.config.mode,
    logger,
    droppedLogLines: () => output.droppedLines,
    createStore,
    lostStore,
    skipPruned,
  });
  const stop = (): Promise<void> =>
    Promise.race([node.stop(), new Promise<void>((done) => setTimeout(done, STOP_WITHIN_MS))]);
  try {
    logger.info({ signal: await Promise.race([signalled.promise, node.failed]) }, 'stopping');
  } catch (error) {
    logger.error({ error: (error as Error).message }, 'stopping');
    await stop().catch(() => {});
    throw error;
  }
  await stop();
}
