import { z } from 'zod';
import { parseBitsPerSecond, parseBytes, parsedBy, parseDurationMs } from '../../input/index.js';
import { HEURISTIC_NAMES, MAX_MEMBERS, recipeSchema, ROLES, TREE_HEURISTICS } from '../model/index.js';

const fanout = z.union([z.int().min(1).max(MAX_MEMBERS), z.literal('auto')]);

const stake = z.union([
  z.bigint().min(1n),
  z.int().min(1),
  z.string().regex(/^[1-9]\d{0,77}$/, 'must be a whole number from 1'),
]);

const cell = z.union([z.number(), z.string(), z.null()]);

/** A mapping from zone to zone to value. */
export const nestedTable = z.record(z.string(), z.record(z.string(), cell).nullable());

const table = z.union([z.string(), z.number(), z.array(z.array(cell)), nestedTable]);

export type TableSetting = z.infer<typeof table>;

const zone = z.strictObject({
  members: z
    .union([z.int().min(0).max(MAX_MEMBERS), z.array(stake)])
    .describe('A count, or a list of stakes. A running committee takes its members from its own file.'),
  uplink: parsedBy(parseBitsPerSecond).optional().describe("Each member's link, as in 1Gbit."),
  fanout: fanout.optional().describe("The most children of a member here. It wins over the file's."),
  roles: z
    .array(z.enum(ROLES))
    .min(1)
    .optional()
    .describe('What a member here may be; all three by default. Between its turns, every member is a leaf.'),
  heuristic: z
    .enum(['auto', ...TREE_HEURISTICS])
    .optional()
    .describe("How the members here get their parents. With auto, the file's heuristic decides."),
});

const recipe = z.strictObject(recipeSchema.shape).partial();

export const topologyFile = z.strictObject({
  version: z
    .literal([1, 2])
    .optional()
    .describe('1 by default. Version 2 plans good trees for every leader.'),
  heuristic: z
    .union([z.enum(HEURISTIC_NAMES), recipe])
    .optional()
    .describe(
      'auto (the default) searches. A name, or one for each step, picks heuristics of Kauri Adaptive.',
    ),
  goal: z
    .enum(['latency', 'throughput'])
    .optional()
    .describe('What auto favours: the time to a quorum (the default), or throughput.'),
  shape: z.enum(['auto', 'star', 'tree', 'striped']).optional().describe('auto by default.'),
  fanout: fanout.optional().describe('The most children of any member; auto by default.'),
  payload: parsedBy(parseBytes).optional().describe('The typical payload; 32KB by default.'),
  latency: table
    .optional()
    .describe(
      'Round trips in ms: the path of a CSV or JSON table, an inline table, or one duration for all.',
    ),
  bandwidth: table
    .optional()
    .describe(
      'The most that one connection carries, in Mbit/s: a path, an inline table, or one rate for all.',
    ),
  uplink: parsedBy(parseBitsPerSecond).optional().describe('For zones that give none; unlimited by default.'),
  cluster: parsedBy(parseDurationMs)
    .optional()
    .describe('Zones within this round trip count as one cluster.'),
  jitter: parsedBy(parseDurationMs)
    .optional()
    .describe('The most that the simulator adds to a one-way delay.'),
  seed: z.int().min(0).optional().describe('Drives the search and the random heuristics; 0 by default.'),
  zones: z
    .record(z.string().min(1).max(200), zone)
    .describe('Members are numbered in the order of their zones.'),
});

export type TopologyFile = z.infer<typeof topologyFile>;

/** What topology/topology.schema.json holds. */
export function topologyJsonSchema(): object {
  return z.toJSONSchema(topologyFile.meta({ title: 'Tawa topology' }), {
    io: 'input',
    target: 'draft-7',
    unrepresentable: 'any',
    override: ({ zodSchema, jsonSchema }) => {
      if (zodSchema instanceof z.ZodBigInt) Object.assign(jsonSchema, { type: 'integer', minimum: 1 });
    },
  });
}
