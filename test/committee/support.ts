import { Committee } from '../../src/committee/index.js';
import { sha256 } from '../../src/runtime/index.js';

export const range = (length) => [...Array(length).keys()];

/** Keys of the right lengths that are no points. */
export function memberAt(at, fields = {}) {
  const bytes = (label, length) => Buffer.alloc(length, sha256(`${label} ${at}`));
  return {
    name: `m${at}`,
    weight: 1n,
    zone: 'local',
    address: `m${at}.example.org:7000`,
    blsKey: bytes('bls', 48),
    possession: bytes('proof', 96),
    nodeKey: bytes('node', 32),
    ...fields,
  };
}

/** Members m0, m1 ... in the zones z0, z1 ... of these sizes. */
export function zoned(sizes, quorum, weightOf = (_member) => 1n) {
  const zones = sizes.flatMap((size, zone) => Array(size).fill(`z${zone}`));
  const members = zones.map((zone, at) => memberAt(at, { zone, weight: weightOf(at) }));
  return new Committee({ chain: 'test', epoch: 0, members, quorum });
}
