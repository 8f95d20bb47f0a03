import { equalBytes, type Storage, TawaError, toHex } from '../../runtime/index.js';
import { decodeEpoch, type Epoch } from '../../topology/index.js';
import { jsonChange, readAll, readJson, type ViewChange } from '../api/index.js';

const EPOCHS = 'node/epoch/';
const VIEWS = 'node/views';

type StoredView = Omit<ViewChange, 'seed'> & { readonly seed: string };

/** The epochs and views that a host has named, so that a restarted sidecar relays at once. */
export class StoredPlace {
  private views: StoredView[] = [];

  constructor(private readonly storage: Storage) {}

  /** The latest two at most, in order. None until the host has installed one. */
  async installed(): Promise<Epoch[]> {
    return (await readAll(this.storage, EPOCHS)).map(({ value }) => decodeEpoch(value));
  }

  /** Forgets every other epoch, and its view. */
  async keepOnly({ committee, config }: Epoch): Promise<void> {
    const views = (await readJson<StoredView[]>(this.storage, VIEWS)) ?? [];
    this.views = views.filter(({ epoch }) => epoch === committee.epoch);
    await this.storage.write([
      { key: `${EPOCHS}0` },
      { key: `${EPOCHS}1`, value: config },
      jsonChange(VIEWS, this.views),
    ]);
  }

  /** What to install, in order. The committee file counts only until the host has installed a later epoch. */
  async read(configured: Epoch): Promise<{ epoch: Epoch; view?: ViewChange }[]> {
    const stored = await this.installed();
    const number = configured.committee.epoch;
    const rival = stored.find(
      ({ committee, hash }) => committee.epoch === number && !equalBytes(hash, configured.hash),
    );
    if (rival) {
      throw new TawaError(
        'invalid',
        `the committee file is not the epoch ${number} that this sidecar has installed`,
      );
    }
    const isLater = stored.every(({ committee }) => committee.epoch < number);
    this.views = (await readJson<StoredView[]>(this.storage, VIEWS)) ?? [];
    return (isLater ? [...stored, configured].slice(-2) : stored).map((epoch) => {
      const view = this.views.find((one) => one.epoch === epoch.committee.epoch);
      return { epoch, view: view && { ...view, seed: Buffer.from(view.seed, 'hex') } };
    });
  }

  /** @param epochs The latest two, the latest first. */
  saveEpochs(epochs: readonly Epoch[]): Promise<void> {
    return this.storage.write([
      { key: `${EPOCHS}0`, value: epochs[1]?.config },
      { key: `${EPOCHS}1`, value: epochs[0]?.config },
    ]);
  }

  saveView({ epoch, view, leader, seed, demoted, star }: ViewChange): Promise<void> {
    const others = this.views.filter((other) => other.epoch !== epoch);
    this.views = [...others, { epoch, view, leader, seed: seed ? toHex(seed) : '', demoted, star }]
      .sort((left, right) => left.epoch - right.epoch)
      .slice(-2);
    return this.storage.write([jsonChange(VIEWS, this.views)]);
  }
}
