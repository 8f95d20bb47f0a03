/** Names mutants by their code, and holds the survivors against survivors.yaml. */
import { readFileSync } from 'node:fs';
import type { MutantResult, Position } from '@stryker-mutator/api/core';
import { parse } from 'yaml';
import { z } from 'zod';
import { functionsOf } from './functions.js';

const LONGEST_CODE = 70;
const DETECTED = ['Killed', 'Timeout'];
export const KINDS = ['equivalent', 'liveness', 'speed'] as const;

const explanations = z.record(
  z.string(),
  z.array(
    z.strictObject({ kind: z.enum(KINDS), why: z.string().min(1), mutants: z.array(z.string()).min(1) }),
  ),
);

type Explanations = z.infer<typeof explanations>;
type Named = { name: string; line: number; status: string };

export function readExplanations(): Explanations {
  return explanations.parse(parse(readFileSync(new URL('../survivors.yaml', import.meta.url), 'utf8')) ?? {});
}

function shorten(code: string): string {
  const flat = code.replace(/\s+/g, ' ');
  const half = LONGEST_CODE / 2;
  return flat.length > LONGEST_CODE ? `${flat.slice(0, half)}…${flat.slice(-half)}` : flat;
}

/** `function: code → replacement`, and a number from the second of the same name on. */
function named(source: string, mutants: readonly MutantResult[]): Named[] {
  const functions = functionsOf(source);
  const lines = source.split('\n');
  const offsetOf = ({ line, column }: Position): number =>
    lines.slice(0, line - 1).join('\n').length + Number(line > 1) + column - 1;
  const seen = new Map<string, number>();
  return mutants
    .toSorted((left, right) => offsetOf(left.location.start) - offsetOf(right.location.start))
    .map(({ location: { start, end }, replacement, status }) => {
      const within = functions.findLast(({ first, last }) => first <= start.line && start.line <= last);
      const code = source.slice(offsetOf(start), offsetOf(end));
      const name = `${within?.name ?? 'top'}: ${shorten(code)} → ${shorten(replacement)}`;
      const count = (seen.get(name) ?? 0) + 1;
      seen.set(name, count);
      return { name: count > 1 ? `${name} (${count})` : name, line: start.line, status };
    });
}

/** A mutant that broke the runner counts as a survivor, since no test has been seen to fail on it. */
export function judge(
  file: string,
  results: readonly MutantResult[],
  explained: Explanations[string] = [],
): { counts: Record<string, number>; problems: string[] } {
  const mutants = named(readFileSync(file, 'utf8'), results).filter(({ status }) => status !== 'Ignored');
  const survivors = mutants.filter(({ status }) => !DETECTED.includes(status));
  const kinds = new Map(explained.flatMap(({ kind, mutants }) => mutants.map((name) => [name, kind])));
  const counts: Record<string, number> = {
    mutants: mutants.length,
    killed: mutants.filter(({ status }) => status === 'Killed').length,
    looping: mutants.filter(({ status }) => status === 'Timeout').length,
  };
  for (const kind of KINDS) counts[kind] = survivors.filter(({ name }) => kinds.get(name) === kind).length;
  const unexplained = survivors.filter(({ name }) => !kinds.has(name));
  const stale = [...kinds.keys()].filter((name) => !survivors.some((survivor) => survivor.name === name));
  return {
    counts: { ...counts, unexplained: unexplained.length },
    problems: [
      ...unexplained.map(
        ({ name, line, status }) => `${file}:${line} ${status}\n  - ${JSON.stringify(name)}`,
      ),
      ...stale.map((name) => `${file}: this explains no survivor\n  - ${JSON.stringify(name)}`),
    ],
  };
}
