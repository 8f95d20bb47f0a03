import { stringify } from 'yaml';
import { z } from 'zod';
import { parseYaml, quote, type Source } from '../input/index.js';
import type { Committee, Member } from './committee.js';
import {
  buildCommittee,
  committeeToDocument,
  documentSchema,
  memberSchema,
  memberToDocument,
  refuseRepeats,
  settingsSchema,
  versionSchema,
} from './document.js';
import { hexSchema } from './fields.js';
import { DEFAULT_SETTINGS } from './settings.js';

/** A path relative to the committee file, or a topology written in place. */
export type TopologyReference = string | object;

export interface TopologyKeys {
  readonly topology?: TopologyReference;
  /** Counts only without `topology`. It is a key of its own, so that a script can append that one to the file. */
  readonly defaultTopologyVersion?: 1 | 2;
}

export interface CommitteeFile extends TopologyKeys {
  readonly committee: Committee;
  /** For later checks, of the keys or of the topology, to name a line. */
  readonly source: Source;
}

const DEFAULT_ZONE = 'local';

/** The length of a term under each policy. Only that of `rotating` can be changed. */
const TERM_BLOCKS = { stable: 0, rotating: 32, 'every-block': 1 } as const;

const fileSettingsSchema = settingsSchema
  .extend({
    leader: z.enum(['stable', 'rotating', 'every-block']).optional(),
    termBlocks: settingsSchema.shape.termBlocks.unwrap().optional(),
    reshuffle: z
      .union([z.boolean(), z.stringbool({ error: 'expected true or false' })])
      .default(DEFAULT_SETTINGS.reshuffle),
  })
  .refine(
    ({ leader, termBlocks }) =>
      !leader ||
      termBlocks === undefined ||
      (leader === 'rotating' ? termBlocks > 0 : termBlocks === TERM_BLOCKS[leader]),
    {
      path: ['termBlocks'],
      error: 'contradicts "leader"; a term of 1 block or more goes with "leader: rotating"',
    },
  )
  .transform(({ leader = 'stable', termBlocks = TERM_BLOCKS[leader], ...rest }) => ({ ...rest, termBlocks }));

const fileMemberSchema = memberSchema.extend({
  weight: memberSchema.shape.weight.default(1n),
  zone: memberSchema.shape.zone.default(DEFAULT_ZONE),
  address: memberSchema.shape.address.refine(
    (address) => !/^(0\.0\.0\.0|\[::\]):|:0$/.test(address),
    'nobody can dial this; give the host and the port at which the others reach the member',
  ),
  possession: hexSchema(96),
});

const fileSchema = documentSchema.extend({
  epoch: documentSchema.shape.epoch.default(0),
  // A heading whose lines are all commented out has the value null.
  settings: z.preprocess((settings) => settings ?? {}, fileSettingsSchema),
  topology: z.union([z.string().trim().min(1), z.looseObject({})]).optional(),
  defaultTopologyVersion: z.literal([1, 2], 'expected 1 or 2').optional(),
  members: z.array(fileMemberSchema).min(1),
});

/** Checks everything but the keys' points and proofs, which `checkPossession` does. */
export function parseCommittee(text: string, fileName: string): CommitteeFile {
  const source = parseYaml(text, fileName, z.unknown());
  source.check(versionSchema);
  const checked = source.check(fileSchema);
  const { members, topology, defaultTopologyVersion } = checked.value;
  refuseRepeats(source, members, 'address', ({ address }) => address);
  refuseRespeltZones(source, members);
  return {
    committee: buildCommittee(checked),
    ...(topology && { topology }),
    defaultTopologyVersion,
    source,
  };
}

function refuseRespeltZones(source: Source, members: readonly Member[]): void {
  const spellings = new Map<string, string>();
  members.forEach(({ zone }, at) => {
    const first = spellings.get(zone.toLowerCase()) ?? zone;
    if (first !== zone)
      source.fail(['members', at, 'zone'], `this zone is spelt ${quote(first)} above; use one spelling`);
    spellings.set(zone.toLowerCase(), zone);
  });
}

export function formatCommittee(committee: Committee, topologyKeys: TopologyKeys = {}): string {
  const { version, chain, epoch, quorum, settings: written } = committeeToDocument(committee);
  const { commitRule, termBlocks, ...rest } = written;
  const policy =
    termBlocks > 1 ? { leader: 'rotating', termBlocks } : { leader: termBlocks ? 'every-block' : 'stable' };
  const settings = { commitRule, ...policy, ...rest };
  const members = committee.members.map(entryOf);
  return toYaml({ version, chain, epoch, settings, ...topologyKeys, quorum, members });
}

/** One entry of `members`, indented so that it can be appended to a file from `formatCommittee`. */
export function formatMember(member: Member): string {
  return toYaml([entryOf(member)]).replace(/^(?=.)/gm, '  ');
}

function entryOf(member: Member): object {
  return { ...memberToDocument(member), weight: member.weight };
}

function toYaml(value: object): string {
  return stringify(value, { lineWidth: 0, aliasDuplicateObjects: false });
}
