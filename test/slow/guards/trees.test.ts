import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { buildRelease } from '../../../scripts/release/build.js';
import * as current from '../../../src/topology/index.js';
import { randomLatency } from '../../topology/maps.js';
import { range } from '../../topology/support.js';

const FOLDER = 'test/topology/released';
const zones = {
  a: { members: [9, 5, 1, 1, 3], uplink: '10Mbit' },
  b: { members: 9, heuristic: 'local-dissemination' },
  c: { members: 6, roles: ['leaf'] },
  d: { members: 8, fanout: 3, uplink: '1Gbit' },
};
const files = [
  ...readdirSync(FOLDER).map((name) => [name, readFileSync(join(FOLDER, name), 'utf8')]),
  ...['auto', 'generic', 'local-dissemination', 'random'].flatMap((heuristic) =>
    ['auto', 'tree', 'striped'].map((shape) => [
      `${heuristic} ${shape}`,
      JSON.stringify({ heuristic, shape, latency: randomLatency(4, 1), zones }),
    ]),
  ),
];

function treesOf({ parseTopology, createEpoch, keylessCommittee }, text) {
  const topology = parseTopology(text, 'topology.yaml', () => '');
  const { schedule, committee, hash } = createEpoch(keylessCommittee(topology), topology);
  const trees = range(24).map((at) => {
    const view = at < 12 ? at : at * 1000;
    const leader = at % 3 === 2 ? at : schedule.leaderOf(view);
    const plan = {
      view,
      leader: leader % committee.size,
      seed: new Uint8Array(at % 2),
      demoted: at % 5 ? [] : [1, 2],
      star: false,
    };
    return [schedule.treeFor(plan), ...(schedule.stripesFor(plan)?.trees ?? [])].map(
      ({ parents }) => parents,
    );
  });
  return { hash: [...hash], trees };
}

test.each(files)(
  'a topology of the released format gives the released hash and trees: %s',
  async (_, text) => {
    const released = await import(pathToFileURL(join(buildRelease(), 'dist/topology/index.js')).href);
    expect(treesOf(current, text)).toEqual(treesOf(released, text));
  },
  300_000,
);
