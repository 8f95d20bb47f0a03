import { Committee, type Formula, type Member, type Settings } from '../../committee/index.js';
import { SIGNATURE_BYTES } from '../../crypto/index.js';
import { equalBytes, present, seededRandom } from '../../runtime/index.js';
import {
  createEpoch,
  decodeEpoch,
  type Epoch,
  type NetworkModel,
  networkOf,
  seatsOf,
  type Topology,
  type UniformInit,
  uniformTopology,
} from '../../topology/index.js';

/** A topology, or the few numbers of a uniform one. */
export type ChainInit = (UniformInit | { readonly topology: Topology }) & {
  readonly settings?: Partial<Settings>;
  /** For every epoch. It names members as `member-0` and onward. */
  readonly quorum?: Formula;
  /** Members beyond the topology's, which are in no committee until an epoch names them. */
  readonly spares?: number;
};

const NODE_KEY_BYTES = 32;
const BLS_KEY_BYTES = 48;
const KEYS_BYTES = NODE_KEY_BYTES + BLS_KEY_BYTES;
const NO_POSSESSION = new Uint8Array(SIGNATURE_BYTES);

/** Members with stand-in keys, and their epochs. Simulations may share one, and with it the planned trees. */
export class Chain {
  readonly topology: Topology;
  readonly geography: NetworkModel;
  /** The first committee's members, then the spares. */
  readonly roster: readonly Member[];
  readonly genesis: Epoch;
  private readonly decoded: Epoch[] = [];

  constructor(private readonly init: ChainInit) {
    this.topology = 'topology' in init ? init.topology : uniformTopology(init);
    this.geography = networkOf(this.topology);
    const seats = seatsOf(this.topology);
    const size = seats.length + (init.spares ?? 0);
    const random = seededRandom('stand-in keys');
    const keys = new Uint8Array(size * KEYS_BYTES).map(() => random.below(256));
    this.roster = Array.from({ length: size }, (_, index) => ({
      name: `member-${index}`,
      ...present(seats[index % seats.length]),
      nodeKey: keys.subarray(index * KEYS_BYTES, index * KEYS_BYTES + NODE_KEY_BYTES),
      blsKey: keys.subarray(index * KEYS_BYTES + NODE_KEY_BYTES, (index + 1) * KEYS_BYTES),
      possession: NO_POSSESSION,
      address: `member-${index}.invalid:7000`,
    }));
    this.genesis = this.epoch(0, [...seats.keys()]);
  }

  /** An epoch of the given members of the roster, in that order. */
  epoch(epoch: number, members: readonly number[], settings = this.init.settings): Epoch {
    const chosen = members.map((member) => present(this.roster[member], 'a member'));
    return createEpoch(
      new Committee({ chain: 'simulation', epoch, members: chosen, settings, quorum: this.init.quorum }),
      this.topology,
    );
  }

  /** Gives all members the same object, so that each tree is planned once. */
  readonly decodeEpoch = (config: Uint8Array): Epoch => {
    const known = this.decoded.find((epoch) => equalBytes(epoch.config, config));
    if (known) return known;
    const epoch = equalBytes(this.genesis.config, config) ? this.genesis : decodeEpoch(config);
    this.decoded.push(epoch);
    return epoch;
  };
}
