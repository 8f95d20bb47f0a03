/** One member's protocol on a given transport and store: what `tawa node` and the embedding share. */
import { createRequire } from 'node:module';
import type { Cryptography } from '../crypto/index.js';
import type { HotStuff, HotStuffInit } from '../hotstuff/index.js';
import { type Libp2pTransport, systemClock, systemRandom } from '../network/index.js';
import { createOverlay, type Overlay } from '../overlay/index.js';
import { type Logger, type Runtime, type Storage, toHex } from '../runtime/index.js';
import { decodeEpoch } from '../topology/index.js';
import {
  type Diagnosis,
  InstalledEpochs,
  type Mode,
  type NodeApi,
  showEpoch,
  showTree,
  type Status,
} from './api/index.js';
import { Watch } from './diagnosis/index.js';
import { EvidenceKeeper } from './evidence.js';
import type { Home, HomeStore } from './home/index.js';
import type { LogService } from './log/index.js';
import { ThreadPlanner } from './planner/index.js';
import { Sidecar, type SidecarInit } from './sidecar/index.js';
import type { Teardown } from './teardown.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

export interface MemberInit extends HomeStore {
  readonly home: Home;
  readonly mode: Mode;
  readonly transport: Libp2pTransport;
  readonly cryptography: Cryptography;
  readonly logger: Logger;
  readonly fail: Runtime['fail'];
  readonly skipPruned?: boolean;
  readonly teardown: Teardown;
}

/** It has `sidecar`, or else `hotstuff` and `log`. */
export interface RunningMember {
  readonly node: NodeApi;
  status(): Status;
  diagnose(): Diagnosis;
  readonly overlay: Overlay;
  readonly epochs: InstalledEpochs;
  readonly sidecar?: Sidecar;
  readonly hotstuff?: HotStuff;
  readonly log?: LogService;
}

export async function assemble(init: MemberInit): Promise<RunningMember> {
  const { home, transport, cryptography, logger, fail, teardown } = init;
  const runtime: Runtime = { clock: systemClock, random: systemRandom, logger, fail };
  const storage = failingWith(init.store, fail);
  const evidence = await EvidenceKeeper.open(storage, home.genesis.committee.chain);

  const overlay = createOverlay({
    runtime,
    transport,
    cryptography,
    payloadMemoryBytes: home.config.payloadMemory,
  });
  teardown.add(() => overlay.stop());
  const epochs = new InstalledEpochs(overlay);
  overlay.on('epochs', (installed) => transport.admit(installed, home.config.contacts));
  overlay.on('evidence', (found) => {
    const fields = { ...found.round, kind: found.kind, culprits: found.culprits.join() };
    evidence
      .keep(found)
      .then((isNew) => isNew && logger.warn(fields, 'kept evidence of double signing'), fail);
  });

  const planner = new ThreadPlanner();
  teardown.add(() => planner.stop());
  const protocol =
    init.mode === 'overlay'
      ? await startSidecar(init, { overlay, epochs, storage, planner: planner.plan })
      : await startLog(init, { overlay, runtime, storage, planner: planner.plan });
  const parts = { overlay, epochs, ...protocol };
  const state = (): Status['state'] => statusOf(parts).state;
  const watch = new Watch({ ...parts, transport, state, logger, clock: systemClock });
  const ticker = setInterval(() => watch.tick(), Watch.TICK_MS).unref();
  teardown.add(() => clearInterval(ticker));
  const diagnose = (): Diagnosis => watch.diagnose();
  const committeeHash = toHex(home.genesis.hash);
  const status = (): Status => ({ ...statusOf(parts), committeeHash, diagnosis: diagnose() });
  const node: NodeApi = {
    status: async () => status(),
    tree: async () => showTree(overlay),
    epoch: async (number) => showEpoch(epochs.get(number)),
    evidence: async () => evidence.list(),
  };
  return { ...parts, node, status, diagnose };
}

async function startSidecar(
  { home, onRecovered, teardown }: MemberInit,
  ports: Pick<SidecarInit, 'overlay' | 'epochs' | 'storage' | 'planner'>,
): Promise<{ sidecar: Sidecar }> {
  const sidecar = await Sidecar.open({ ...ports, configured: home.genesis, onRecovered });
  teardown.add(() => sidecar.close());
  return { sidecar };
}

async function startLog(
  { home, cryptography, onRecovered, skipPruned, teardown }: MemberInit,
  ports: Pick<HotStuffInit, 'overlay' | 'runtime' | 'storage' | 'planner'>,
): Promise<{ hotstuff: HotStuff; log: LogService }> {
  // A sidecar never loads these.
  const [{ startHotStuff }, { LogService }] = await Promise.all([
    import('../hotstuff/index.js'),
    import('./log/index.js'),
  ]);
  const hotstuff = await startHotStuff({
    ...ports,
    cryptography,
    genesis: home.genesis,
    decodeEpoch,
    retainBlocks: home.config.retainBlocks,
    lostStore: onRecovered !== undefined,
    skipPruned,
  });
  teardown.add(() => hotstuff.stop());
  // HotStuff now has the loss on its own record.
  await onRecovered?.();
  const log = new LogService(hotstuff, home.genesis.committee.chain);
  teardown.add(() => log.close());
  return { hotstuff, log };
}

/** A member that cannot write must stop, whoever was writing. */
function failingWith(storage: Storage, fail: Runtime['fail']): Storage {
  return {
    get: (key) => storage.get(key),
    scan: (range) => storage.scan(range),
    write(changes) {
      const written = storage.write(changes);
      written.catch(fail);
      return written;
    },
  };
}

function statusOf({
  overlay,
  sidecar,
  hotstuff,
}: Omit<RunningMember, 'node' | 'status' | 'diagnose'>): Status {
  const log = hotstuff?.status();
  const { epoch, member, plan, tree, depth, inFlight, suspects } = overlay.status();
  const { committee } = epoch;
  const sidecarState = member === undefined ? 'observing' : sidecar?.recovering ? 'recovering' : 'voting';
  return {
    member: member ?? null,
    epoch: committee.epoch,
    view: plan.view,
    height: log?.height ?? 0,
    leader: plan.leader,
    parent: member === undefined ? null : (tree.parentOf(member) ?? null),
    children: member === undefined ? [] : tree.childrenOf(member),
    mode: log ? 'hotstuff' : 'overlay',
    chain: committee.chain,
    members: committee.size,
    state: log?.state ?? sidecarState,
    firstHeight: log?.firstHeight ?? 0,
    pendingBytes: log?.pendingBytes ?? 0,
    maxTransactionBytes: log ? committee.settings.blockBytes : 0,
    pipelineDepth: depth,
    inFlight,
    suspects,
    version,
    statusPage: '',
  };
}
