import { Committee } from '../../src/committee/index.js';
import { NO_BYTES, sha256 } from '../../src/runtime/index.js';
import { createEpoch, seatsOf, type Topology, type Tree, type ViewPlan } from '../../src/topology/index.js';

export function committeeFor(topology: Topology) {
  const members = seatsOf(topology).map((seat, index) => ({
    ...seat,
    name: `member-${index}`,
    blsKey: Buffer.concat([sha256(`bls/${index}`), new Uint8Array(16)]),
    possession: new Uint8Array(96),
    nodeKey: sha256(`node/${index}`),
    address: `127.0.0.1:${1 + (index % 60_000)}`,
  }));
  return new Committee({ chain: 'test', epoch: 0, members });
}

export function epochFor(topology: Topology) {
  return createEpoch(committeeFor(topology), topology);
}

export function viewPlan(epoch: ReturnType<typeof epochFor>, view: number, changes: Partial<ViewPlan> = {}) {
  return {
    view,
    leader: epoch.schedule.leaderOf(view),
    seed: NO_BYTES,
    demoted: [],
    star: false,
    ...changes,
  };
}

export function treeOf(epoch: ReturnType<typeof epochFor>, view = 0, changes: Partial<ViewPlan> = {}) {
  return epoch.schedule.treeFor(viewPlan(epoch, view, changes));
}

export function range(length: number) {
  return Array.from({ length }, (_, index) => index);
}

export function innerOf(tree: Tree) {
  return range(tree.size).filter((member) => member === tree.root || tree.childrenOf(member).length > 0);
}

export function relaysOf(tree: Tree) {
  return innerOf(tree).filter((member) => member !== tree.root);
}

export function widestOf(tree: Tree) {
  return Math.max(...innerOf(tree).map((member) => tree.childrenOf(member).length));
}
