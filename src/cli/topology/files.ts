/** What the `tawa topology` commands share in reading and writing files. */
import { writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { type Committee, parseCommittee } from '../../committee/index.js';
import { readText, type Source } from '../../input/index.js';
import { TawaError } from '../../runtime/index.js';
import {
  createEpoch,
  type Epoch,
  type HeuristicName,
  keylessCommittee,
  MAX_PAYLOAD_BYTES,
  NAMED_HEURISTICS,
  parseTopology,
  type Topology,
  topologyOf,
} from '../../topology/index.js';
import { printable, write } from '../terminal/index.js';

export interface Overrides extends Partial<Pick<Topology, 'goal' | 'shape' | 'fanout' | 'seed'>> {
  readonly heuristic?: HeuristicName;
  readonly payload?: number;
}

export interface Loaded {
  /** Only of a committee file. */
  readonly source?: Source;
  readonly epoch: Epoch;
  readonly warnings: readonly string[];
}

/** Keys that only a committee file has. */
const COMMITTEE_KEY = /["']?\b(chain|blsKey|nodeKey)["']?\s*:\s*[^\s{]/;

export function warn(message: string): void {
  process.stderr.write(`tawa: warning: ${printable(message)}\n`);
}

export function loadEpoch(file: string, overrides: Overrides = {}): Loaded {
  const text = readText(file);
  const readRelative = (path: string): string =>
    readText(isAbsolute(path) ? path : join(dirname(file), path));
  const warnings: string[] = [];
  const note = (message: string): void => {
    warnings.push(message);
    warn(message);
  };
  const loaded = (committee: Committee, topology: Topology, source?: Source): Loaded => ({
    source,
    epoch: createEpoch(committee, overridden(topology, overrides)),
    warnings,
  });
  if (!COMMITTEE_KEY.test(text.replace(/(^|\s)#.*/g, ''))) {
    const topology = parseTopology(text, file, readRelative, note);
    return loaded(keylessCommittee(topology), topology);
  }
  const parsed = parseCommittee(text, file);
  return loaded(parsed.committee, topologyOf(parsed, file, readRelative, note), parsed.source);
}

function overridden(topology: Topology, overrides: Overrides): Topology {
  const {
    goal = topology.goal,
    shape = topology.shape,
    fanout = topology.fanout,
    seed = topology.seed,
  } = overrides;
  const heuristic = overrides.heuristic ? NAMED_HEURISTICS[overrides.heuristic] : topology.heuristic;
  const payloadBytes = overrides.payload ?? topology.payloadBytes;
  if (payloadBytes > MAX_PAYLOAD_BYTES) throw new TawaError('invalid', '--payload must be at most 1GB');
  return { ...topology, heuristic, goal, shape, fanout, seed, payloadBytes };
}

/** To standard output unless a file is named. */
export async function writeResult(text: string, file: string | undefined): Promise<void> {
  if (file === undefined || file === '-') return write(text);
  try {
    writeFileSync(file, text);
  } catch (error) {
    throw new TawaError('invalid', `cannot write ${file}: ${(error as Error).message}`, { cause: error });
  }
}
