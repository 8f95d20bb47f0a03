import { checkQuorumSafety, type Committee, countQuorums } from '../../committee/index.js';
import { checkPossession } from '../../crypto/native.js';
import { printable, quote } from '../../input/index.js';
import type { Topology } from '../../topology/index.js';
import { counted, printJson, write } from '../terminal/index.js';
import { loadEpoch, warn } from './files.js';

/** A formula that is proved unsafe never gets here: no command reads such a file, and each prints the proof. */
const VERDICTS = {
  safe: 'safe, since any three of them share a member',
  unsafe: 'unsafe',
  undecided:
    'the formula is too large to decide; simplify it, or prove by hand that any three quorums share a member',
} as const;

export async function check(file: string, options: { json?: boolean }): Promise<void> {
  const { epoch, source, warnings } = loadEpoch(file);
  const { committee, topology } = epoch;
  if (source) await checkPossession(committee, source);
  const doubts = doubtsAbout(topology);
  for (const doubt of doubts) warn(`${file}: ${doubt}`);

  const { verdict } = checkQuorumSafety(committee);
  const counts = committee.quorum && countQuorums(committee);
  const vitalZones = findVitalZones(committee);
  const zones = new Set(committee.members.map((member) => member.zone)).size;
  if (verdict !== 'safe') process.exitCode = 1;
  if (options.json) {
    const quorum = { rule: committee.quorum ? 'formula' : 'weight', verdict, ...counts, vitalZones };
    const kind = source ? 'committee' : 'topology';
    return printJson({ kind, members: committee.size, zones, quorum, warnings: [...warnings, ...doubts] });
  }
  const lines = [
    `${file} is a valid ${source ? 'committee' : 'topology'}: ${counted(committee.size, 'member')} in ${counted(zones, 'zone')}.`,
    `Quorums (${committee.quorum ? 'by formula' : 'more than two thirds of the weight'}): ${VERDICTS[verdict]}.`,
    counts &&
      `The formula accepts ${counted(counts.quorums, 'set')} of members, and has ${counted(counts.minimal, 'minimal quorum')}.`,
    zones > 1 && vitalZones.length === 0 && 'The committee outlasts the loss of any one zone.',
    zones > 1 &&
      vitalZones.length > 0 &&
      `The committee stops without ${vitalZones.map(quote).join(', or ')}.`,
  ];
  await write(lines.flatMap((line) => (line ? `${printable(line)}\n` : [])).join(''));
}

/** The zones without which there is no quorum. */
function findVitalZones(committee: Committee): string[] {
  const zones = new Map<string, number[]>();
  committee.members.forEach(({ zone }, member) => zones.get(zone)?.push(member) ?? zones.set(zone, [member]));
  return [...zones].filter(([, members]) => committee.isBlocking(members)).map(([zone]) => zone);
}

/** What is allowed, but probably not what the author meant. */
function doubtsAbout({ zones, rttMs }: Topology): string[] {
  const hasNoLatency = zones.length > 1 && rttMs.every((row) => row.every((value) => value === 0));
  return [
    ...(hasNoLatency ? ['no round trips are given, so all zones count as equally near; add "latency"'] : []),
    ...zones
      .filter((zone) => !zone.roles.includes('leaf'))
      .map(
        ({ name }) => `the roles of ${quote(name)} lack leaf, but every member is a leaf between its turns`,
      ),
  ];
}
