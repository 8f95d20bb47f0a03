import { z } from 'zod';
import { parsedBy, quote, type Source, suggest } from '../input/index.js';
import { TawaError } from '../runtime/index.js';
import { nameSchema, parseWeight } from './fields.js';
import type { Gate, Input } from './gate.js';

export const MAX_FORMULA_DEPTH = 16;
/** With each zone counted as its members. Every test for a quorum may visit them all. */
export const MAX_FORMULA_INPUTS = 100_000;

/** A whole number, in a string if it is large. A threshold may also be a share of the whole, such as `2/3`. */
type Amount = number | string;

/** A gate as it is written: `all`, `any`, or a threshold over `of` or `zone`. */
export interface Formula {
  readonly all?: readonly Term[];
  readonly any?: readonly Term[];
  readonly atLeast?: Amount;
  readonly moreThan?: Amount;
  /** Under `weight`, a member counts with its weight in the committee, and not as 1. */
  readonly by?: 'count' | 'weight';
  readonly of?: readonly Term[];
  /** Stands for the members of these zones. */
  readonly zone?: string | readonly string[];
  /** What this gate counts for in the gate above it. */
  readonly weight?: Amount;
}

/** A member's name, a member with a weight for this gate, or a gate. */
export type Term = string | { readonly member: string; readonly weight?: Amount } | Formula;

interface Seat {
  readonly name: string;
  readonly zone: string;
  readonly weight: bigint;
}

function canonicalWeight(text: string | number): Amount {
  const weight = parseWeight(text);
  return weight <= Number.MAX_SAFE_INTEGER ? Number(weight) : String(weight);
}

function canonicalThreshold(text: string | number): Amount {
  const [, above, below] = /^\s*(\d{1,9})\s*\/\s*([1-9]\d{0,8})\s*$/.exec(String(text)) ?? [];
  if (below !== undefined) return `${Number(above)}/${below}`;
  if (/^\s*[\d_]+\s*$/.test(String(text))) return Number(text) === 0 ? 0 : canonicalWeight(text);
  throw new TawaError(
    'invalid',
    `${quote(String(text))} is not a threshold: write a whole number, or a share such as 2/3`,
  );
}

const weight = parsedBy(canonicalWeight).optional();
const threshold = parsedBy(canonicalThreshold).optional();
/** One level at a time, so that the depth is checked before it is entered. */
const terms = z
  .array(z.union([nameSchema, z.looseObject({})]))
  .min(1)
  .optional();
const memberSchema = z.strictObject({ member: nameSchema, weight });
const gateSchema = z.strictObject({
  all: terms,
  any: terms,
  atLeast: threshold,
  moreThan: threshold,
  by: z.enum(['count', 'weight']).optional(),
  of: terms,
  zone: z.union([nameSchema, z.array(nameSchema).min(1)]).optional(),
  weight,
});

const FORMS = ['all', 'any', 'atLeast of', 'moreThan of', 'atLeast zone', 'moreThan zone'];

/** Checks a formula and resolves its names. The formula that it returns is in canonical form. */
export function compileFormula(source: Source, members: readonly Seat[]): { formula: Formula; gate: Gate } {
  return new Compiler(members).gate(source, 1);
}

class Compiler {
  private readonly byName = new Map<string, number>();
  private readonly byZone = new Map<string, number[]>();
  private inputCount = 0;

  constructor(private readonly members: readonly Seat[]) {
    members.forEach(({ name, zone }, member) => {
      this.byName.set(name, member);
      if (!this.byZone.get(zone)?.push(member)) this.byZone.set(zone, [member]);
    });
  }

  gate(unchecked: Source, depth: number): { formula: Formula; gate: Gate } {
    if (depth > MAX_FORMULA_DEPTH) unchecked.fail([], `gates are nested more than ${MAX_FORMULA_DEPTH} deep`);
    const source = unchecked.check(gateSchema);
    const written = Object.entries(source.value).filter(([, value]) => value !== undefined);
    const form = written.map(([key]) => key).filter((key) => key !== 'by' && key !== 'weight');
    if (!FORMS.includes(form.join(' '))) {
      source.fail(
        [],
        'a gate has "all", or "any", or else one of "atLeast" and "moreThan" with one of "of" and "zone"',
      );
    }
    const formula: Record<string, unknown> = Object.fromEntries(written);
    const byWeight = source.value.by === 'weight';
    const listKey = form.at(-1) as 'all' | 'any' | 'of' | 'zone';
    let inputs: Input[];
    if (listKey === 'zone') {
      inputs = [source.value.zone ?? []].flat().flatMap((zone) => this.zone(source, zone, byWeight));
    } else {
      const compiled = (source.value[listKey] ?? []).map((_, at) =>
        this.term(source.at(listKey, at), byWeight, depth),
      );
      formula[listKey] = compiled.map(({ term }) => term);
      inputs = compiled.map(({ input }) => input);
    }
    const seen = new Set<Input['from']>();
    inputs.forEach(({ from }, at) => {
      if (seen.has(from))
        source.fail([listKey, at], `${quote(this.seat(from as number).name)} stands twice in this gate`);
      seen.add(from);
    });
    return { formula, gate: { threshold: thresholdOf(source, inputs), inputs } };
  }

  private term(source: Source, byWeight: boolean, depth: number): { term: Term; input: Input } {
    this.count(source, 1);
    const isName = typeof source.value === 'string';
    if (!isName && !Object.hasOwn(source.value as object, 'member')) {
      const { formula, gate } = this.gate(source, depth + 1);
      if (byWeight && formula.weight === undefined)
        source.fail([], 'under "by: weight", a gate needs a weight of its own');
      return { term: formula, input: { from: gate, weight: BigInt(formula.weight ?? 1) } };
    }
    const { member: name, weight } = isName
      ? { member: source.value as string }
      : source.check(memberSchema).value;
    const member =
      this.byName.get(name) ??
      source.fail(
        [],
        this.byZone.has(name)
          ? `${quote(name)} is a zone; write a gate such as { moreThan: 2/3, zone: ${name} }`
          : `no member is named ${quote(name)}; ${suggest(name, [...this.byName.keys()])}`,
      );
    const input = { from: member, weight: BigInt(weight ?? (byWeight ? this.seat(member).weight : 1)) };
    return { term: weight === undefined ? name : { member: name, weight }, input };
  }

  private zone(source: Source, zone: string, byWeight: boolean): Input[] {
    const members =
      this.byZone.get(zone) ??
      source.fail(
        ['zone'],
        `no member is in the zone ${quote(zone)}; ${suggest(zone, [...this.byZone.keys()])}`,
      );
    this.count(source, members.length);
    return members.map((member) => ({ from: member, weight: byWeight ? this.seat(member).weight : 1n }));
  }

  private count(source: Source, inputs: number): void {
    this.inputCount += inputs;
    if (this.inputCount > MAX_FORMULA_INPUTS)
      source.fail([], `the formula has more than ${MAX_FORMULA_INPUTS} inputs`);
  }

  private seat(member: number): Seat {
    return this.members[member] as Seat;
  }
}

function thresholdOf(source: Source<z.infer<typeof gateSchema>>, inputs: readonly Input[]): bigint {
  const { all, any, atLeast, moreThan } = source.value;
  const total = inputs.reduce((sum, { weight }) => sum + weight, 0n);
  if (all) return total;
  if (any) return 1n;
  const [amount = 0n, divisor] = String(atLeast ?? moreThan)
    .split('/')
    .map(BigInt);
  const [above, below] = divisor === undefined ? [amount, 1n] : [amount * total, divisor];
  const [key, threshold] =
    atLeast === undefined ? ['moreThan', above / below + 1n] : ['atLeast', (above + below - 1n) / below];
  if (threshold < 1n) source.fail([key], 'this gate would hold with nobody; raise it');
  if (threshold > total)
    source.fail([key], `this gate can never hold: it needs ${threshold}, and has ${total} in all`);
  return threshold;
}
