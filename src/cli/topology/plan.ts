import { printable } from '../../input/index.js';
import { present } from '../../runtime/index.js';
import {
  createEpoch,
  type Epoch,
  type Forecast,
  forecastAnyLeader,
  forecaster,
  NAMED_HEURISTICS,
  ROLES,
  type Topology,
  type Tree,
} from '../../topology/index.js';
import { counted, write } from '../terminal/index.js';
import { loadEpoch, type Overrides } from './files.js';

interface Options extends Overrides {
  readonly trees?: number;
  readonly json?: boolean;
}

const TREES_IN_TEXT = 12;
/** The JSON lists no more trees than hold this many members between them. */
const MEMBERS_IN_JSON = 1_000_000;
const RANDOM_SAMPLES = 21;
/** How many relays of the first tree, and how many zones under one relay, the text spells out. */
const RELAYS_IN_TEXT = 24;
const ZONES_IN_LINE = 5;

export async function plan(file: string, options: Options): Promise<void> {
  const { epoch } = loadEpoch(file, options);
  const usual = options.json ? Math.ceil(MEMBERS_IN_JSON / epoch.committee.size) : TREES_IN_TEXT;
  const forecast = forecaster(epoch);
  const trees = Array.from({ length: Math.min(epoch.schedule.bins, options.trees ?? usual) }, (_, view) =>
    forecast(view),
  );
  const baselines = baselinesOf(epoch, present(trees[0]).tree);
  await write(options.json ? asJson(epoch, trees, baselines) : asText(epoch, trees, baselines));
}

type Baselines = Readonly<Record<'star' | 'random', Forecast>>;

/** The best star, and the median of some random trees of the same fanout. */
function baselinesOf({ committee, topology, schedule }: Epoch, first: Tree): Baselines {
  const firstOf = (changes: Partial<Topology>): Forecast =>
    forecaster(createEpoch(committee, { ...topology, ...changes }))(0);
  const zones = topology.zones.map((zone) => ({ ...zone, heuristic: undefined }));
  const own = topology.fanout === 'auto' && schedule.shape !== 'star' && first.size > 2;
  const random = { zones, heuristic: NAMED_HEURISTICS.random, shape: 'tree' } as const;
  const samples = Math.min(RANDOM_SAMPLES, Math.ceil(MEMBERS_IN_JSON / 10 / committee.size));
  // A star may ignore limits under which no tree exists, and a zone's own fanout may be the widest.
  const isPlain = zones.every((zone) => zone.fanout === undefined && zone.roles.includes('relay'));
  const free = zones.map((zone) => ({ ...zone, fanout: undefined, roles: ROLES }));
  const trees = Array.from({ length: samples }, (_, seed) =>
    firstOf({
      ...random,
      seed,
      ...(own && isPlain && { fanout: widest(first) }),
      ...(topology.shape === 'star' && { zones: free }),
    }),
  ).sort((left, right) => left.quorumMs - right.quorumMs);
  return { star: firstOf({ heuristic: 'auto', shape: 'star' }), random: present(trees[samples >> 1]) };
}

function widest(tree: Tree): number {
  return tree.parents.reduce<number>((most, _, member) => Math.max(most, tree.childrenOf(member).length), 0);
}

function relaysOf(tree: Tree): number[] {
  return tree.levels
    .slice(1)
    .flat()
    .filter((member) => tree.heightOf(member) > 0);
}

function heuristicName({ heuristic }: Topology): string {
  if (heuristic === 'auto') return heuristic;
  const steps = `${heuristic.bins} bins, ${heuristic.root} root, ${heuristic.tree} tree`;
  return heuristic === NAMED_HEURISTICS.random ? 'random' : steps;
}

function asJson(epoch: Epoch, trees: readonly Forecast[], baselines: Baselines): string {
  const { committee, topology, schedule } = epoch;
  const figures = (forecast: Forecast): object => ({
    root: forecast.tree.root,
    fanout: widest(forecast.tree),
    depth: forecast.tree.levels.length - 1,
    ...(forecast.stripes && {
      stripes: { total: forecast.stripes.trees.length, needed: forecast.stripes.needed },
    }),
    predictedQuorumMs: forecast.quorumMs,
    roundTripQuorumMs: forecast.roundTripQuorumMs,
    predictedEveryoneMs: forecast.everyoneMs,
    predictedPayloadsPerSecond: Number(forecast.payloadsPerSecond.toPrecision(4)),
    bottleneck: forecast.bottleneck,
  });
  const head = {
    heuristic: topology.heuristic,
    goal: topology.goal,
    shape: schedule.shape,
    payloadBytes: topology.payloadBytes,
    bins: schedule.bins,
    star: figures(baselines.star),
    random: figures(baselines.random),
    version: topology.version ?? 1,
    anyLeader: forecastAnyLeader(epoch),
  };
  const lists = {
    members: committee.members.map(({ name, zone, weight }) => ({ name, zone, weight: String(weight) })),
    trees: trees.map((forecast) => ({ ...figures(forecast), parents: forecast.tree.parents })),
  };
  // One line for each member and each tree; indenting every parent would take a line each.
  const fields = [
    ...Object.entries(head).map(([key, value]) => `"${key}": ${JSON.stringify(value)}`),
    ...Object.entries(lists).map(
      ([key, items]) => `"${key}": [\n${items.map((item) => `    ${JSON.stringify(item)}`).join(',\n')}\n  ]`,
    ),
  ];
  return `{\n  ${fields.join(',\n  ')}\n}\n`;
}

function asText(epoch: Epoch, trees: readonly Forecast[], baselines: Baselines): string {
  const { committee, topology, schedule } = epoch;
  const first = present(trees[0]);
  const who = (member: number): string => `${member} (${printable(committee.member(member).zone)})`;
  const row = (
    label: string,
    { tree, quorumMs, roundTripQuorumMs, payloadsPerSecond, bottleneck }: Forecast,
  ): string[] => [
    label,
    who(tree.root),
    String(relaysOf(tree).length),
    `${quorumMs.toFixed(1)} ms`,
    `${roundTripQuorumMs.toFixed(1)} ms`,
    payloadsPerSecond.toFixed(payloadsPerSecond < 100 ? 1 : 0),
    bottleneck.resource === 'pipeline'
      ? 'pipeline depth'
      : `${bottleneck.resource} of ${who(bottleneck.member)}`,
  ];
  const table = columns([
    ['', 'Root', 'Relays', 'Quorum', 'Round trips only', 'Payloads/s', 'Bottleneck'],
    ...trees.map((forecast, view) => row(`view ${view}`, forecast)),
    ...(trees.length < schedule.bins ? [[`${schedule.bins - trees.length} more`]] : []),
    [],
    row('best star', baselines.star),
    row('random tree', baselines.random),
  ]);
  const zones = topology.zones.filter((zone) => zone.members > 0).length;
  const form = `fanout ${widest(first.tree)}, depth ${first.tree.levels.length - 1}`;
  const stripes =
    first.stripes && `, ${first.stripes.trees.length} stripes of which ${first.stripes.needed} suffice`;
  const goal = topology.heuristic === 'auto' ? `, for ${topology.goal}` : '';
  const isStarBetter =
    schedule.shape !== 'star' &&
    (topology.goal === 'latency'
      ? baselines.star.quorumMs < first.quorumMs
      : baselines.star.payloadsPerSecond > first.payloadsPerSecond);
  return [
    `${counted(committee.size, 'member')} in ${counted(zones, 'zone')}, payloads of ${counted(topology.payloadBytes, 'byte')}`,
    `Heuristic: ${heuristicName(topology)}${goal}`,
    `Shape: ${schedule.shape}, ${form}${stripes ?? ''}; ${counted(schedule.bins, 'bin')}`,
    '',
    ...table,
    '',
    ...overAllLeaders(epoch),
    '',
    'The first tree:',
    ...outline(epoch, first.tree, who),
    '',
    'All figures are predictions.',
    ...(isStarBetter
      ? [
          `The star has the better ${topology.goal} here. To allow it, set heuristic, shape and fanout to auto.`,
        ]
      : []),
    '',
  ].join('\n');
}

function overAllLeaders(epoch: Epoch): string[] {
  const { trees, of, predictedQuorumMs, timesStar, roundTripTimesStar } = forecastAnyLeader(epoch);
  const row = (label: 'mean' | 'worst'): string =>
    `  ${label.padEnd(5)} ${predictedQuorumMs[label].toFixed(1)} ms, ${timesStar[label].toFixed(2)} times the star ` +
    `from the same root (${roundTripTimesStar[label].toFixed(2)} in round trips only)`;
  const scope = trees < of ? `${trees} of ${of} trees` : counted(trees, 'tree');
  return [`The time to a quorum over all leaders (${scope}):`, row('mean'), row('worst')];
}

/** Each inner member on a line, with its leaves counted by zone. */
function outline({ committee }: Epoch, tree: Tree, who: (member: number) => string): string[] {
  const lines: string[] = [];
  const pending = [tree.root];
  while (pending.length > 0 && lines.length <= RELAYS_IN_TEXT) {
    const member = present(pending.pop());
    const counts = new Map<string, number>();
    for (const child of tree.childrenOf(member).toReversed()) {
      const { zone } = committee.member(child);
      if (tree.heightOf(child) > 0) pending.push(child);
      else counts.set(zone, (counts.get(zone) ?? 0) + 1);
    }
    const leaves = [...counts].reverse().sort(([, left], [, right]) => right - left);
    const shown = leaves.slice(0, ZONES_IN_LINE).map(([zone, count]) => `${count} in ${printable(zone)}`);
    const rest = leaves.slice(ZONES_IN_LINE).reduce((total, [, count]) => total + count, 0);
    const list = [...shown, ...(rest > 0 ? [`${rest} elsewhere`] : [])].join(', ');
    lines.push(`${'  '.repeat(tree.depthOf(member) + 1)}${who(member)}${list && `, with leaves: ${list}`}`);
  }
  const hidden = relaysOf(tree).length + 1 - lines.length;
  return hidden > 0 ? [...lines, `  and ${counted(hidden, 'more relay')}; --json lists them all`] : lines;
}

/** The columns of figures are aligned to the right. */
function columns(rows: readonly (readonly string[])[]): string[] {
  const widthOf = (column: number): number =>
    rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0);
  const widths = present(rows[0]).map((_, column) => widthOf(column));
  const pad = (cell: string, column: number): string =>
    column >= 2 && column < widths.length - 1
      ? cell.padStart(present(widths[column]))
      : cell.padEnd(present(widths[column]));
  return rows.map((row) => row.map(pad).join('  ').trimEnd());
}
