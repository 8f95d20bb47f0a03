/** Opening a store locks and rewrites it, which could make a starting node fail. So the doctor opens a copy. */
import { constants, existsSync } from 'node:fs';
import { cp, mkdtemp, readdir, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readLatestEpoch } from '../../../hotstuff/index.js';
import type { Mode } from '../../../node/api/types.js';
import { type Home, openStoreAsItIs } from '../../../node/home/index.js';
import { StoredPlace } from '../../../node/sidecar/stored-place.js';
import { TawaError } from '../../../runtime/index.js';
import { decodeEpoch, type Epoch } from '../../../topology/index.js';
import { causeOf, type Check, problem } from './report.js';

const MOST_COPIED_BYTES = 512e6;

export interface StoreFindings {
  readonly check: Check;
  /** Undefined if the store could not tell. */
  readonly mode?: Mode;
  readonly latest?: Epoch;
}

export async function checkStore(home: Home): Promise<StoreFindings> {
  const directory = home.config.store;
  let scratch: string | undefined;
  try {
    if (!existsSync(directory)) return await inspect(home, directory);
    const before = await listing(directory);
    if (before.bytes > MOST_COPIED_BYTES)
      return skipped('it is too large to copy; the node checks it as it starts');
    scratch = await mkdtemp(join(tmpdir(), 'tawa-doctor-'));
    const copy = join(scratch, 'store');
    await cp(directory, copy, { recursive: true, dereference: true, mode: constants.COPYFILE_FICLONE });
    if ((await listing(directory)).text !== before.text) return skipped('a process is writing to it');
    return await inspect(home, copy);
  } catch (error) {
    return skipped(`it could not be copied: ${causeOf(error)}`);
  } finally {
    if (scratch) await rm(scratch, { recursive: true, force: true });
  }
}

function skipped(detail: string): StoreFindings {
  return { check: { name: 'store', detail, isSkipped: true } };
}

async function listing(directory: string): Promise<{ bytes: number; text: string }> {
  const names = (await readdir(directory, { recursive: true })).sort();
  const files = await Promise.all(names.map((name) => stat(join(directory, name))));
  return {
    bytes: files.reduce((sum, { size }) => sum + size, 0),
    text: JSON.stringify([names, files.map(({ size, mtimeMs }) => [size, mtimeMs])]),
  };
}

async function inspect(home: Home, copy: string): Promise<StoreFindings> {
  const { genesis, config } = home;
  try {
    const { store, mode } = await openStoreAsItIs({ ...home, config: { ...config, store: copy } });
    const reading =
      mode === 'hotstuff'
        ? readLatestEpoch({ storage: store, genesis, decodeEpoch })
        : new StoredPlace(store).read(genesis).then((places) => places.at(-1)?.epoch ?? genesis);
    const latest = await reading.finally(() => store.close());
    const detail = mode
      ? `sound, of mode ${mode}, in epoch ${latest.committee.epoch}`
      : 'sound, and never used';
    return { check: { name: 'store', detail }, mode, latest };
  } catch (error) {
    const cause = causeOf(error).replaceAll(copy, config.store);
    if (/^The disk that holds/.test(cause)) return skipped(`${tmpdir()} has no room for a copy`);
    const isMisfit = error instanceof TawaError && error.code === 'invalid';
    const remedy = isMisfit
      ? 'Put back the keys and the committee file that this store was used with. If that file was a wrong one, ' +
        'see "Recover" in docs/operations.md.'
      : 'Check that the right disk is mounted. If the store is lost or damaged, move it aside and start once with --lost-store.';
    const problems = [problem('fault', isMisfit ? 'wrong-store' : 'bad-store', cause, remedy)];
    return { check: { name: 'store', detail: 'a node would not start from it', problems } };
  }
}
