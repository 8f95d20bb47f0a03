import { z } from 'zod';
import { quote, suggest } from './suggest.js';

/** One thing wrong with a value, as a schema found it. */
export interface Problem {
  readonly path: readonly PropertyKey[];
  readonly message: string;
  readonly code: string;
  /** The kinds of value that the schema would take here, in the words of its message. */
  readonly wanted: readonly string[];
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  bigint: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'a mapping of keys to values',
  record: 'a mapping of keys to values',
};

function describeValue(value: unknown): string {
  if (value === null) return 'nothing';
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'object') return Array.isArray(value) ? 'a list' : 'a mapping';
  return String(value).slice(0, 60);
}

function mismatch(expected: string, input: unknown): string {
  return input === undefined ? 'is missing' : `expected ${expected}, but found ${describeValue(input)}`;
}

function describeBound(origin: string, side: string, bound: number | bigint): string {
  if (origin === 'array') return `must list ${side} ${bound}`;
  if (origin === 'string') return `must have ${side} ${bound} character${bound === 1 ? '' : 's'}`;
  return `must be ${side} ${bound}`;
}

/** Words for zod's findings, where the schema brings none of its own. */
export function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type':
      if (typeof issue.input === 'bigint' && issue.expected === 'number') return 'is too large';
      return mismatch(TYPE_NAMES[issue.expected] ?? issue.expected, issue.input);
    case 'invalid_value': {
      const choices = issue.values.map(String);
      if (typeof issue.input !== 'string') return mismatch(choices.join(' or '), issue.input);
      return `unknown value ${quote(issue.input)}; ${suggest(issue.input, choices)}`;
    }
    case 'unrecognized_keys': {
      const known = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
      return `unknown key; ${suggest(issue.keys[0] ?? '', known)}`;
    }
    case 'invalid_union': {
      const expected = new Set(issue.errors.flat().flatMap(expectations));
      return expected.size > 0 ? mismatch([...expected].join(' or '), issue.input) : undefined;
    }
    case 'too_small':
      return describeBound(issue.origin, issue.inclusive ? 'at least' : 'more than', issue.minimum);
    case 'too_big':
      return describeBound(issue.origin, issue.inclusive ? 'at most' : 'less than', issue.maximum);
    default:
      return undefined;
  }
}

/** What a branch of a union wanted instead, if it refused the value outright. */
function expectations(issue: z.core.$ZodIssue): string[] {
  if (issue.path.length > 0) return [];
  if (issue.code === 'invalid_type') return [TYPE_NAMES[issue.expected] ?? issue.expected];
  if (issue.code === 'invalid_value') return issue.values.map(String);
  const branches = issue.code === 'invalid_union' ? issue.errors : [];
  return branches.every(refusesOutright) ? branches.flat().flatMap(expectations) : [];
}

function refusesOutright(branch: readonly z.core.$ZodIssue[]): boolean {
  return branch.some((issue) => expectations(issue).length > 0);
}

/** Flattens zod's findings. Of a union, it follows the branch that the value comes closest to. */
export function problemsOf(
  issues: readonly z.core.$ZodIssue[],
  prefix: readonly PropertyKey[] = [],
): Problem[] {
  return issues.flatMap((issue): Problem[] => {
    const path = [...prefix, ...issue.path];
    if (issue.code === 'invalid_key') return problemsOf(issue.issues, path);
    if (issue.code === 'invalid_union') {
      const [nearest] = issue.errors
        .filter((branch) => !refusesOutright(branch))
        .sort((left, right) => left.length - right.length);
      if (nearest) return problemsOf(nearest, path);
    }
    if (issue.code === 'unrecognized_keys') path.push(issue.keys[0] ?? '');
    return [{ path, message: issue.message, code: issue.code, wanted: expectations({ ...issue, path: [] }) }];
  });
}
