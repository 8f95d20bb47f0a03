import { type Storage, TawaError } from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import { SignOnce } from './sign-once.js';
import { StoredPlace } from './stored-place.js';

/**
 * Takes back the epoch that a stopped sidecar installed last, unless the member has signed in it. The record of what
 * it has signed stays as it is.
 */
export async function revertEpoch(storage: Storage): Promise<{ reverted: Epoch; latest: Epoch }> {
  const place = new StoredPlace(storage);
  const [latest, reverted] = await place.installed();
  if (!latest || !reverted) {
    throw new TawaError(
      'precondition',
      'this sidecar has no installed epoch to take back; if its committee file is wrong, correct that',
    );
  }
  const { epoch } = reverted.committee;
  if ((await SignOnce.open(storage)).reaches(epoch)) {
    throw new TawaError(
      'precondition',
      `this member has signed in epoch ${epoch}, so that epoch stays; see "A mistyped sidecar epoch" in docs/operations.md`,
    );
  }
  await place.keepOnly(latest);
  return { reverted, latest };
}
