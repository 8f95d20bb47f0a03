import { z } from 'zod';
import { parseBytes, parsedBy, quote, Source } from '../input/index.js';
import { toHex } from '../runtime/index.js';
import { formatAddress, parseAddress } from './address.js';
import { Committee, type Member } from './committee.js';
import { hexSchema, nameSchema, weightSchema } from './fields.js';
import { compileFormula, type Formula } from './formula.js';
import { checkQuorumSafety, describeCounterexample } from './safety/index.js';
import {
  DEFAULT_SETTINGS,
  MAX_BLOCK_BYTES,
  MAX_TERM_BLOCKS,
  type Settings,
  settingsToWrite,
  type WrittenSettings,
} from './settings.js';

export const FORMAT_VERSION = 1;

/** A member with its weight in decimal and its keys in hex. */
export type MemberDocument = { readonly [Field in keyof Member]: string };

/** A committee as plain JSON, with every default of the first release spelt out. Equal committees give equal text. */
export interface CommitteeDocument {
  readonly version: typeof FORMAT_VERSION;
  readonly chain: string;
  readonly epoch: number;
  readonly settings: WrittenSettings;
  readonly quorum?: Formula;
  readonly members: readonly MemberDocument[];
}

/** Checked before the rest, since a later format's keys would be taken for misspellings. */
export const versionSchema = z.looseObject({
  version: z
    .literal(
      [FORMAT_VERSION, String(FORMAT_VERSION)],
      `this release of Tawa reads only version ${FORMAT_VERSION} of the format`,
    )
    .optional(),
});

export const memberSchema = z.strictObject({
  name: nameSchema,
  weight: weightSchema,
  zone: nameSchema,
  address: parsedBy((text) => formatAddress(parseAddress(String(text)))),
  blsKey: hexSchema(48),
  // Stand-in keys have no proof. `checkPossession` refuses that for real ones.
  possession: hexSchema(96, 0),
  nodeKey: hexSchema(32),
});

export const settingsSchema = z.strictObject({
  commitRule: z.enum(['three-chain', 'two-chain']).default(DEFAULT_SETTINGS.commitRule),
  termBlocks: z.int().min(0).max(MAX_TERM_BLOCKS).default(DEFAULT_SETTINGS.termBlocks),
  reshuffle: z.boolean().default(DEFAULT_SETTINGS.reshuffle),
  blockBytes: parsedBy(parseBytes)
    .pipe(z.number().min(1).max(MAX_BLOCK_BYTES))
    .default(DEFAULT_SETTINGS.blockBytes),
  signing: z.enum(['tawa', 'host']).default(DEFAULT_SETTINGS.signing),
  certificates: z.enum(['counted', 'plain']).default(DEFAULT_SETTINGS.certificates),
  batches: z.enum(['to-leader', 'broadcast']).default(DEFAULT_SETTINGS.batches),
}) satisfies z.ZodType<Settings>;

export const documentSchema = z.strictObject({
  version: versionSchema.shape.version,
  chain: nameSchema,
  epoch: z
    .int()
    .min(0)
    .max(2 ** 32 - 1),
  settings: settingsSchema,
  quorum: z.looseObject({}).optional(),
  members: z.array(memberSchema).min(1),
});

export function memberToDocument({
  name,
  weight,
  zone,
  address,
  blsKey,
  possession,
  nodeKey,
}: Member): MemberDocument {
  const keys = { blsKey: toHex(blsKey), possession: toHex(possession), nodeKey: toHex(nodeKey) };
  return { name, weight: String(weight), zone, address, ...keys };
}

export function committeeToDocument({
  chain,
  epoch,
  settings,
  quorum,
  members,
}: Committee): CommitteeDocument {
  return {
    version: FORMAT_VERSION,
    chain,
    epoch,
    settings: settingsToWrite(settings),
    ...(quorum && { quorum }),
    members: members.map(memberToDocument),
  };
}

/** Takes anything, and throws unless it is a sound committee. Points and proofs are left to `checkPossession`. */
export function committeeFromDocument(document: unknown): Committee {
  return buildCommittee(new Source(document, 'The committee').check(versionSchema).check(documentSchema));
}

/** The checks that span several values. */
export function buildCommittee(source: Source<Omit<z.infer<typeof documentSchema>, 'version'>>): Committee {
  const { chain, epoch, settings, members } = source.value;
  refuseRepeats(source, members, 'name', ({ name }) => name);
  refuseRepeats(source, members, 'blsKey', ({ blsKey }) => toHex(blsKey));
  refuseRepeats(source, members, 'nodeKey', ({ nodeKey }) => toHex(nodeKey));
  const quorum = source.value.quorum && compileFormula(source.at('quorum'), members).formula;
  const committee = new Committee({ chain, epoch, settings, members, quorum });
  const safety = checkQuorumSafety(committee);
  if (safety.verdict === 'unsafe') source.fail(['quorum'], describeCounterexample(committee, safety.groups));
  return committee;
}

export function refuseRepeats(
  source: Source,
  members: readonly Member[],
  field: keyof Member,
  valueOf: (member: Member) => string,
): void {
  const firstWith = new Map<string, number>();
  members.forEach((member, at) => {
    const first = firstWith.get(valueOf(member)) ?? at;
    if (first < at) {
      const owner = `members[${first}], ${quote(members[first]?.name ?? '')},`;
      source.fail(['members', at, field], `${owner} has the same ${field}; each member needs its own`);
    }
    firstWith.set(valueOf(member), at);
  });
}
