/** Makes homes: one for an operator, or a whole committee's for one machine. Nothing is ever overwritten. */
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Committee, formatCommittee, parseCommittee, type Settings } from '../../committee/index.js';
import { generateKeys, nodeKeyOf, publicKeys, type SecretKeys } from '../../crypto/native.js';
import { present, TawaError, toHex } from '../../runtime/index.js';
import { syncFile } from '../../store/index.js';
import { createEpoch, seatsOf, type Topology, topologyToDocument } from '../../topology/index.js';
import { readEpoch } from '../api/index.js';
import { configTemplate } from './config.js';
import { createHomeStore } from './home-store.js';
import { writeKeys } from './keys.js';
import type { Password } from './keystores.js';

export interface LocalCommitteeInit {
  /** Or a number of equal members, with the default topology. */
  readonly topology: Topology | number;
  /** One on loopback for each member. */
  readonly ports: readonly number[];
  readonly settings?: Partial<Settings>;
  /** Unique by default. */
  readonly chain?: string;
}

export interface LocalCommittee {
  readonly committeeFile: string;
  readonly committee: Committee;
  readonly homes: readonly string[];
}

/**
 * @param proven The hash of an epoch whose proofs of possession need no check, since the caller made them.
 * @param password Keeps the keys in keystores.
 */
export async function createHome(
  folder: string,
  keys: SecretKeys,
  config: string,
  proven?: Uint8Array,
  password?: Password,
): Promise<void> {
  refuseExisting([join(folder, 'keys.json'), join(folder, 'store')]);
  await mkdir(dirname(folder), { recursive: true });
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeKeys(join(folder, 'keys.json'), keys, password);
  if (!existsSync(join(folder, 'node.yaml'))) await syncFile(join(folder, 'node.yaml'), 'wx', config, 0o644);
  await createHomeStore(join(folder, 'store'), toHex(nodeKeyOf(keys.nodeSeed)), proven);
}

export async function createLocalCommittee(
  folder: string,
  init: LocalCommitteeInit,
): Promise<LocalCommittee> {
  const topology = typeof init.topology === 'number' ? undefined : init.topology;
  const seats = topology ? seatsOf(topology) : init.ports.map(() => ({ zone: 'local', weight: 1n }));
  const committeeFile = join(folder, 'committee.yaml');
  const homes = seats.map((_seat, member) => join(folder, `member-${member}`));
  refuseExisting([committeeFile, ...homes]);

  const secrets = seats.map(generateKeys);
  const committee = new Committee({
    chain: init.chain ?? `tawa-${toHex(randomBytes(8))}`,
    epoch: 0,
    settings: init.settings,
    members: seats.map((seat, member) => ({
      name: `member-${member}`,
      ...seat,
      ...publicKeys(present(secrets[member])),
      address: `127.0.0.1:${present(init.ports[member], 'a port')}`,
    })),
  });
  // Refuses a topology that cannot be planned, and below a file that could not be read back, before anything is written.
  createEpoch(committee, topology);
  const text = formatCommittee(
    committee,
    topology ? { topology: topologyToDocument(topology) } : { defaultTopologyVersion: 2 },
  );
  parseCommittee(text, `${committeeFile} (not written)`);
  await mkdir(folder, { recursive: true });
  await syncFile(committeeFile, 'wx', text, 0o644);

  const { hash } = readEpoch(committeeFile);
  const hostSigns = committee.settings.signing === 'host';
  for (const [member, home] of homes.entries()) {
    const { nodeSeed, blsSecret } = present(secrets[member]);
    const keys = hostSigns ? { nodeSeed } : { nodeSeed, blsSecret };
    await createHome(home, keys, configTemplate('../committee.yaml'), hash);
    if (hostSigns)
      await syncFile(join(home, 'host-key.json'), 'wx', `{ "blsSecret": "${toHex(blsSecret)}" }\n`, 0o600);
  }
  return { committeeFile, committee, homes };
}

function refuseExisting(paths: readonly string[]): void {
  const taken = paths.find((path) => existsSync(path));
  if (taken)
    throw new TawaError(
      'invalid',
      `${taken} already exists, and keys are never overwritten; choose another folder`,
    );
}
