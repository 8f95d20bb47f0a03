import { Committee } from '../../committee/index.js';
import type { Epoch as ShownEpoch } from '../../node/api/types.js';
import { NO_BYTES } from '../../runtime/index.js';
import { decodeEpoch, type Epoch } from '../../topology/index.js';

export interface RunningEpoch {
  readonly committee: Committee;
  /** A node of release 0.1.0 tells only its members, and not its settings, formula or topology. */
  readonly whole: Epoch | undefined;
}

export function runningEpoch({ config, chain, epoch, members }: ShownEpoch): RunningEpoch {
  const whole = config?.length ? decodeEpoch(config) : undefined;
  const listed = members.map((member) => ({ ...member, possession: NO_BYTES }));
  return { whole, committee: whole?.committee ?? new Committee({ chain, epoch, members: listed }) };
}
