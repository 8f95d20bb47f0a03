import { z } from 'zod';
import { present } from '../../runtime/index.js';
import { BIN_HEURISTICS, ROOT_HEURISTICS, TREE_HEURISTICS } from './heuristics.js';
import { MAX_RTT_MS, MAX_ZONES, ROLES, type Topology } from './topology.js';

const count = z.int().min(0);
const milliseconds = z.number().min(0).max(MAX_RTT_MS);

export const recipeSchema = z.object({
  bins: z.enum(BIN_HEURISTICS),
  root: z.enum(ROOT_HEURISTICS),
  tree: z.enum(TREE_HEURISTICS),
});

/** A topology inside an epoch's configuration. The members are the committee's business, so it has none. */
const canonicalTopology = z
  .object({
    version: z.literal(2).optional(),
    heuristic: z.union([z.literal('auto'), recipeSchema]),
    goal: z.enum(['latency', 'throughput']),
    shape: z.enum(['auto', 'star', 'tree', 'striped']),
    fanout: z.union([z.literal('auto'), count.min(1)]),
    payloadBytes: count,
    seed: count,
    clusterMs: milliseconds,
    jitterMs: milliseconds,
    zones: z
      .array(
        z.object({
          name: z.string(),
          uplinkBitsPerSecond: z.number().min(1).optional(),
          fanout: count.min(1).optional(),
          roles: z.array(z.enum(ROLES)),
          heuristic: z.enum(TREE_HEURISTICS).optional(),
        }),
      )
      .min(1)
      .max(MAX_ZONES),
    rttMs: z.array(z.array(milliseconds)),
    flowBitsPerSecond: z.array(z.array(z.number().min(0))).optional(),
  })
  .refine(
    ({ zones, rttMs, flowBitsPerSecond = rttMs }) =>
      [rttMs, flowBitsPerSecond, ...rttMs, ...flowBitsPerSecond].every((row) => row.length === zones.length),
    'Each table needs one row and one column for each zone',
  );

export type CanonicalTopology = z.infer<typeof canonicalTopology>;

/** Keeps the known keys, in a fixed order, or says what is wrong. */
export function toCanonical(topology: unknown): CanonicalTopology | string {
  const { data, error } = canonicalTopology.safeParse(topology);
  if (data) return data;
  const { path, message } = present(error.issues[0]);
  return `${path.join('.')}: ${message}`;
}

export function fromCanonical(canonical: CanonicalTopology): Topology {
  return { ...canonical, zones: canonical.zones.map((zone) => ({ ...zone, members: 0 })) };
}
