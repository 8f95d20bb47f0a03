import { accessSync, constants, existsSync, statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import { checkPossession } from '../../../crypto/native.js';
import type { Status } from '../../../node/api/types.js';
import { credentialsFor } from '../../../node/grpc/listen.js';
import { type Home, type Overrides, readHome } from '../../../node/home/index.js';
import { toHex } from '../../../runtime/index.js';
import { counted } from '../../terminal/index.js';
import { causeOf, type Check, problem } from './report.js';

/** LevelDB needs some room to rewrite its tables. */
const FREE_BYTES = { fault: 64e6, warning: 1e9 };

/** Reads the home as a start of the node would. `running` is the status of its node, with its epochs' hashes. */
export async function checkFiles(
  folder: string,
  overrides: Overrides,
  running: { readonly status: Status; readonly hash: Uint8Array } | undefined,
): Promise<{ check: Check; home?: Home }> {
  let home: Home | undefined;
  try {
    home = readHome(folder, overrides);
    const { config, genesis } = home;
    if (typeof config.api === 'object') credentialsFor(config.api, config.tls);
    await checkPossession(genesis.committee);
  } catch (error) {
    const remedy =
      'Correct that. If the node is started with --config, --committee, --keys or --listen, give the doctor the same.';
    const problems = [problem('fault', 'bad-files', causeOf(error), remedy)];
    return { home, check: { name: 'files', detail: 'a node would not start from them', problems } };
  }
  const { committee } = home.genesis;
  const hash = toHex(home.genesis.hash);
  const name = committee.members[committee.indexOf(home.self) ?? -1]?.name;
  const detail =
    `${name === undefined ? "a newcomer's keys" : `the keys of ${name}`}; chain ${committee.chain}, ` +
    `epoch ${committee.epoch}, ${counted(committee.size, 'member')}, hash ${hash.slice(0, 12)}`;
  const started = running?.status.committeeHash;
  // A sidecar may also start from the file of its latest epoch.
  if (
    !running ||
    !started ||
    started === hash ||
    (running.status.mode === 'overlay' && toHex(running.hash) === hash)
  )
    return { home, check: { name: 'files', detail } };
  const isLog = running.status.mode === 'hotstuff';
  const changed = problem(
    isLog ? 'fault' : 'warning',
    'file-changed',
    `${home.config.committee} has the hash ${hash.slice(0, 12)}, but the node started from ${started.slice(0, 12)}`,
    isLog
      ? "The node would not start again. Put the first epoch's file back, and make changes with `tawa epoch approve`. " +
          'If it started from a wrong file, see "Recover" in docs/operations.md.'
      : 'If the new file is the right one, restart the node. Otherwise put the old one back.',
  );
  return { home, check: { name: 'files', detail, problems: [changed] } };
}

export function checkDisk({ config: { store } }: Pick<Home, 'config'>): Check {
  let folder = store;
  while (!existsSync(folder)) folder = dirname(folder);
  try {
    accessSync(folder, constants.R_OK | constants.W_OK | constants.X_OK);
    const { blocks, bavail, bsize } = statfsSync(folder);
    if (blocks === 0) return { name: 'disk', detail: 'its file system tells no size', isSkipped: true };
    const free = bavail * bsize;
    const detail = `${free < 1e9 ? `${Math.floor(free / 1e6)} MB` : `${(free / 1e9).toFixed(1)} GB`} free for ${store}`;
    if (free >= FREE_BYTES.warning) return { name: 'disk', detail };
    const severity = free < FREE_BYTES.fault ? 'fault' : 'warning';
    const remedy =
      'Free some space: a node stops when it cannot write. `retainBlocks` in node.yaml bounds the log.';
    return { name: 'disk', detail, problems: [problem(severity, 'low-disk', `only ${detail}`, remedy)] };
  } catch (error) {
    const remedy =
      "Run the doctor as the node's user. Give that user the folder, on a disk that is mounted for writing.";
    const problems = [problem('fault', 'unwritable', causeOf(error), remedy)];
    return { name: 'disk', detail: `cannot write in ${folder}`, problems };
  }
}
