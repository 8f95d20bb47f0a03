import { readFileSync } from 'node:fs';
import { readText } from '../../src/input/index.js';
import { seededRandom } from '../../src/runtime/index.js';
import { parseTopology, type Topology } from '../../src/topology/index.js';
import { range } from './support.js';

export const READY_FOLDER = new URL('../../topology/', import.meta.url).pathname;
export const SHARED_DATA = new URL('../../../shared/data/', import.meta.url).pathname;

export function readyFile(name: string): Topology {
  return parseTopology(readFileSync(`${READY_FOLDER}${name}.yaml`, 'utf8'), name, readText);
}

export function fromSettings(settings: object): Topology {
  return parseTopology(JSON.stringify(settings), 'topology.yaml', readText);
}

/** Zones at random places on a grid, with detours on some links. */
export function randomLatency(zones: number, seed: number): number[][] {
  const random = seededRandom(seed);
  const places = range(zones).map(() => [random.below(150), random.below(80)]);
  return places.map(([x, y], row) =>
    places
      .slice(0, row + 1)
      .map(([u, v], column) =>
        row === column ? 1 : 2 + Math.abs(x - u) + Math.abs(y - v) + random.below(10),
      ),
  );
}
