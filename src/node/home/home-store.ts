/** A store is made with its keys. So a member whose store is missing has lost it, with all that it signed. */
import { checkPossession } from '../../crypto/native.js';
import { quote } from '../../input/index.js';
import { type Peer, TawaError, toHex } from '../../runtime/index.js';
import { openStore, type Store } from '../../store/index.js';
import { jsonChange, type Mode, readJson } from '../api/index.js';
import type { Home } from './home.js';

const OWNER = 'node/owner';

interface Owner {
  readonly nodeKey: Peer;
  /** Fixed by the first start. */
  readonly chain?: string;
  readonly mode?: Mode;
  /** The hash of the epoch whose proofs of possession have been checked. */
  readonly proven?: string;
  /** Set from a loss until the member has recovered, so that a restart in between cannot hide it. */
  readonly lost?: boolean;
}

export interface StoreOptions {
  /** These keys have never been used: make a store if there is none. */
  readonly createStore?: boolean;
  /** These keys have been used, and the store is missing or is an old copy. */
  readonly lostStore?: boolean;
}

export interface HomeStore {
  readonly store: Store;
  /** Given while the member has to recover from a loss. Call it once that is over. */
  readonly onRecovered?: () => Promise<void>;
}

export async function createHomeStore(directory: string, nodeKey: Peer, proven?: Uint8Array): Promise<void> {
  const store = await openStore(directory, { create: true });
  const owner: Owner = { nodeKey, proven: proven && toHex(proven) };
  await store.write([jsonChange(OWNER, owner)]).finally(() => store.close());
}

/** Also locks the home against a second process. */
export async function openHomeStore(home: Home, mode: Mode, options: StoreOptions): Promise<HomeStore> {
  const create = Boolean(options.createStore || options.lostStore);
  const store = await openOrMiss(home, create);
  try {
    const found = await readJson<Owner>(store, OWNER);
    if (found) checkOwner(found, home, mode);
    else if (!create) throw missing(home);

    const { committee, hash } = home.genesis;
    if (found?.proven !== toHex(hash)) await checkPossession(committee);
    const owner: Owner = { nodeKey: home.self, chain: committee.chain, mode, proven: toHex(hash) };
    const lost = found?.lost || options.lostStore;
    await store.write([jsonChange(OWNER, { ...owner, lost })]);
    return { store, onRecovered: lost ? () => store.write([jsonChange(OWNER, owner)]) : undefined };
  } catch (error) {
    await store.close();
    throw error;
  }
}

/** For tools: locks the store and checks whose it is, but fixes no mode. That is undefined before the first start. */
export async function openStoreAsItIs(home: Home): Promise<{ store: Store } & Pick<Owner, 'mode' | 'lost'>> {
  const store = await openOrMiss(home, false);
  try {
    const owner = await readJson<Owner>(store, OWNER);
    if (!owner) throw missing(home);
    checkOwner(owner, home, owner.mode);
    return { store, mode: owner.mode, lost: owner.lost };
  } catch (error) {
    await store.close();
    throw error;
  }
}

function openOrMiss(home: Home, create: boolean): Promise<Store> {
  return openStore(home.config.store, { create }).catch((error) => {
    throw error instanceof TawaError && error.code === 'not-found' ? missing(home) : error;
  });
}

function missing({ config }: Home): TawaError {
  return new TawaError(
    'precondition',
    `the store ${config.store} is missing, and with it the record of what this member has signed. ` +
      'If it is lost, start with --lost-store: the member then signs again only once that is safe. ' +
      'If these keys have never run, start with --create-store',
  );
}

function checkOwner(owner: Owner, { config, self, genesis }: Home, mode: Mode | undefined): void {
  const refuse = (reason: string): never => {
    throw new TawaError('invalid', `the store ${config.store} ${reason}`);
  };
  const { chain } = genesis.committee;
  if (owner.nodeKey !== self) refuse(`belongs to other keys than those in ${config.keys}`);
  if (owner.chain !== undefined && owner.chain !== chain) {
    refuse(`is of the chain ${quote(owner.chain)}, but ${config.committee} names ${quote(chain)}`);
  }
  // Each mode keeps its own record, and could sign a rival of what the other has signed.
  if (owner.mode !== undefined && owner.mode !== mode) {
    refuse(
      `has run with --mode ${owner.mode}, and a member keeps its mode; pass that flag, or write \`mode: ${owner.mode}\` in node.yaml`,
    );
  }
}
