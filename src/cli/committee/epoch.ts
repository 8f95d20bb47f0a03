import { resolve } from 'node:path';
import type { Command } from 'commander';
import { epochFromFiles } from '../../node/api/epoch-files.js';
import type { Mode, Status } from '../../node/api/types.js';
import type { Overrides } from '../../node/home/config.js';
import { readEpochFiles } from '../../node/offline/read-epoch-files.js';
import { equalBytes, TawaError, toHex } from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import {
  counted,
  examples,
  homeOption,
  type NodeOptions,
  printable,
  printJson,
  reachingNode,
  withNode,
} from '../terminal/index.js';
import { changesOf, warningsOf } from './epoch-preview.js';
import { type RunningEpoch, runningEpoch } from './running-epoch.js';

interface Options extends NodeOptions {
  readonly json?: boolean;
  readonly dryRun?: boolean;
}

export function register(program: Command): void {
  const epoch = program
    .command('epoch')
    .description(
      "Changes the committee or its topology. The new committee file keeps the chain's name and raises `epoch`.",
    )
    .addHelpText('after', examples('tawa epoch approve epoch-1.yaml --home net/member-0'));
  const subcommand = (name: string, mode: Mode, description: string): Command =>
    reachingNode(epoch.command(name))
      .description(description)
      .argument('<file>', "the next epoch's committee file")
      .option('--dry-run', 'only check the file, and show what it changes')
      .option('--json', 'print JSON')
      .addHelpText(
        'after',
        examples(
          `tawa epoch ${name} epoch-1.yaml --home net/member-0 --dry-run`,
          `tawa epoch ${name} epoch-1.yaml --home net/member-0`,
        ),
      )
      .action((file: string, options: Options) => advance(mode, file, options));
  subcommand('approve', 'hotstuff', "Signs this member's approval of the next epoch of the log.");
  subcommand('install', 'overlay', 'Installs a later epoch in a sidecar.');

  const path = (text: string): string => resolve(text);
  epoch
    .command('revert')
    .description('Takes back the epoch that a stopped sidecar installed last, unless it has signed in it.')
    .addOption(homeOption())
    .option('--config <file>', 'as for `tawa node`')
    .option('--committee <file>', 'as for `tawa node`', path)
    .option('--keys <file>', 'as for `tawa node`', path)
    .option('--json', 'print JSON')
    .addHelpText('after', examples('tawa epoch revert --home net/member-0'))
    .action(revert);
}

async function advance(mode: Mode, file: string, options: Options): Promise<void> {
  const files = await readEpochFiles(file);
  const next = epochFromFiles(files);
  await withNode(options, async (client, status) => {
    requireMode(status, mode);
    const shown = await client.epoch();
    const present = runningEpoch(shown);
    const isLater = next.committee.epoch > shown.epoch;
    if (options.dryRun && !equalBytes(next.hash, shown.hash)) await check(present, next, status);
    // The status is of no use if an epoch has begun since.
    const isComparable = isLater && status.epoch === shown.epoch;
    const warnings = isComparable
      ? await warningsOf(present.committee, next.committee, status, options.home !== undefined)
      : [];
    if (!options.dryRun)
      await (mode === 'hotstuff' ? client.log.approveEpoch(files) : client.overlay.installEpoch(files));

    for (const warning of warnings) process.stderr.write(`tawa: warning: ${printable(warning)}\n`);
    const changes = changesOf(present, next);
    const { epoch, size } = next.committee;
    const hash = toHex(next.hash);
    if (options.json)
      return printJson({ epoch, hash, members: size, dryRun: Boolean(options.dryRun), changes, warnings });
    const what = `epoch ${epoch}, with ${counted(size, 'member')} and the hash ${hash}.`;
    if (!options.dryRun)
      return console.log(
        mode === 'hotstuff'
          ? `Approved ${what} It begins once a quorum has approved it.`
          : `Installed ${what}`,
      );
    const lines = [
      `Would ${mode === 'hotstuff' ? 'approve' : 'install'} ${what}`,
      ...changes.map(({ description }) => `  ${description}`),
      ...(present.whole
        ? []
        : ["  this node's release does not tell its settings and topology, so they were not compared"]),
    ];
    console.log(
      printable([...lines, ...(lines.length > 1 ? [] : ['  no member, setting or tree changes'])].join('\n')),
    );
  });
}

/** Refuses what the node would refuse. */
async function check(
  { committee, whole }: RunningEpoch,
  next: Epoch,
  { mode, member }: Status,
): Promise<void> {
  const { chain, epoch } = next.committee;
  if (mode === 'hotstuff' && member === null)
    throw new TawaError('precondition', `this node is not a member of epoch ${committee.epoch}`);
  if (mode === 'hotstuff' && whole) (await import('../../hotstuff/index.js')).checkSuccession(whole, next);
  if (chain !== committee.chain)
    throw new TawaError('invalid', `the file is of the chain "${chain}", not "${committee.chain}"`);
  if (epoch <= committee.epoch || (mode === 'hotstuff' && epoch > committee.epoch + 1))
    throw new TawaError('precondition', `epoch ${epoch} cannot follow epoch ${committee.epoch}`);
  await (await import('../../crypto/native.js')).checkPossession(next.committee);
}

async function revert({
  home: folder,
  json,
  ...overrides
}: Overrides & { home: string; json?: boolean }): Promise<void> {
  const [{ openStoreAsItIs, readHome }, { revertEpoch }] = await Promise.all([
    import('../../node/home/index.js'),
    import('../../node/sidecar/revert.js'),
  ]);
  const { store, mode, lost } = await openStoreAsItIs(readHome(folder, overrides));
  try {
    if (mode === 'hotstuff')
      throw new TawaError(
        'precondition',
        'this member keeps a log, whose epochs cannot be taken back; approve another',
      );
    if (lost)
      throw new TawaError('precondition', 'this member lost its store, and cannot tell what it has signed');
    const { reverted, latest } = await revertEpoch(store);
    const [from, to] = [reverted.committee.epoch, latest.committee.epoch];
    if (json) printJson({ reverted: from, epoch: to, hash: toHex(latest.hash) });
    else console.log(`Took back epoch ${from}. The sidecar's latest is epoch ${to} again.`);
  } finally {
    await store.close();
  }
}

function requireMode({ mode }: Status, needed: Mode): void {
  if (mode === needed) return;
  throw new TawaError(
    'precondition',
    `this node runs with --mode ${mode}; use \`tawa epoch ${mode === 'hotstuff' ? 'approve' : 'install'}\``,
  );
}
