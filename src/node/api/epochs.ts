import type { Overlay } from '../../overlay/index.js';
import { TawaError } from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import type * as api from './types.js';

/** Follows the epochs that are installed in an overlay. Make it before the first one is. */
export class InstalledEpochs {
  private installed: readonly Epoch[] = [];

  constructor(overlay: Overlay) {
    overlay.on('epochs', (epochs) => {
      this.installed = [...epochs].sort((left, right) => right.committee.epoch - left.committee.epoch);
    });
  }

  /** The latest first. */
  all(): readonly Epoch[] {
    return this.installed;
  }

  /** The latest by default. */
  get(number?: number): Epoch {
    const numbers = this.installed.map(({ committee }) => committee.epoch);
    const epoch = this.installed[number === undefined ? 0 : numbers.indexOf(number)];
    if (epoch) return epoch;
    throw new TawaError(
      numbers.some((other) => other > (number ?? 0)) ? 'expired' : 'not-found',
      `epoch ${number} is not installed; this node has epoch ${numbers.reverse().join(' and ')}`,
    );
  }
}

export function showEpoch({ committee, hash, config }: Epoch): api.Epoch {
  return {
    epoch: committee.epoch,
    chain: committee.chain,
    chainId: committee.chainId,
    hash,
    members: committee.members.map(({ name, weight, zone, blsKey, nodeKey, address }) => ({
      name,
      weight,
      zone,
      blsKey,
      nodeKey,
      address,
    })),
    signing: committee.settings.signing,
    certificates: committee.settings.certificates,
    config,
  };
}

export function showTree(overlay: Overlay, epoch?: number): api.Tree {
  const status = overlay.status(epoch);
  const { view, leader } = status.plan;
  return { epoch: status.epoch.committee.epoch, view, leader, parents: [...status.tree.parents] };
}
