import type { z } from 'zod';
import { TawaError } from '../runtime/index.js';
import { describeIssue, type Problem, problemsOf } from './issues.js';
import { printable, quote } from './suggest.js';

export type Path = readonly PropertyKey[];

/** Where a value and its parts stand in a file. */
export interface Place {
  readonly line: number;
  /** How a number or a truth value was written. */
  readonly spelling?: string;
  readonly parts?: ReadonlyMap<PropertyKey, Place>;
}

type Container = Record<PropertyKey, unknown>;

/** A value that remembers where it came from, so that a refusal can name the file, the line and the key. */
export class Source<Value = unknown> {
  /** Without a place, as for a value from JSON or the network, refusals name the keys alone. */
  constructor(
    readonly value: Value,
    readonly fileName: string,
    private readonly place?: Place,
    private readonly prefix: Path = [],
  ) {}

  /** Refuses the value at `path`, or the nearest one above it that the file has. It may be passed on unbound. */
  readonly fail = (path: Path, message: string): never => {
    throw new TawaError('invalid', `${this.describe(path)}: ${printable(message)}`);
  };

  /** How a message about the value at `path` starts: `committee.yaml:12: members[1].zone`. */
  describe(path: Path = []): string {
    const line = this.place ? `:${this.placesAlong(path).at(-1)?.line}` : '';
    const keys = describePath([...this.prefix, ...path]);
    return `${this.fileName}${line}${keys && `: ${keys}`}`;
  }

  /** A mapping's keys in the file's order, which an object loses for keys that look like numbers. */
  keys(): string[] {
    return [...(this.place?.parts?.keys() ?? Object.keys(this.value ?? {}))].map(String);
  }

  /** A part of this value, for another schema to read. */
  at(...path: Path): Source {
    const place = this.placesAlong(path).at(-1);
    return new Source(valueAt(this.value, path), this.fileName, place, [...this.prefix, ...path]);
  }

  /** Where the schema wants text, `007`, `1e3` and `true` are the text that the file has; `"7"` can be a number. */
  check<Output>(schema: z.ZodType<Output>): Source<Output> {
    for (;;) {
      const result = schema.safeParse(this.value, { error: describeIssue });
      if (result.success) return new Source(result.data, this.fileName, this.place, this.prefix);
      const problems = problemsOf(result.error.issues);
      if (problems.filter((problem) => this.reread(problem)).length > 0) continue;
      // A misspelt key is also reported as a missing one, but only the first report holds the fix.
      const { path, message } =
        problems.find(({ code }) => code === 'unrecognized_keys') ?? problems[0] ?? {};
      return this.fail(path ?? [], message ?? 'is not valid');
    }
  }

  /** Changes a value of the file to the other way of reading it, if the schema wants that. Never back again. */
  private reread({ path, wanted }: Problem): boolean {
    const place = this.placesAlong(path)[path.length];
    const [key, value] = [path.at(-1), valueAt(this.value, path)];
    if (!place || key === undefined || value === undefined) return false;
    const container = valueAt(this.value, path.slice(0, -1)) as Container;
    if (place.spelling !== undefined) {
      if (wanted.includes('text')) container[key] = place.spelling;
    } else if (typeof value === 'string' && /^\d{1,15}$/.test(value)) {
      if (wanted.includes('a number') || wanted.includes(value)) container[key] = Number(value);
    }
    return !Object.is(container[key], value);
  }

  private placesAlong(path: Path): Place[] {
    const places: Place[] = [];
    for (let place = this.place; place; place = place.parts?.get(path[places.length - 1] as PropertyKey)) {
      places.push(place);
    }
    return places;
  }
}

function valueAt(value: unknown, path: Path): unknown {
  return path.reduce((container, key) => (container as Container | undefined)?.[key], value);
}

function describePath(path: Path): string {
  const steps = path.map((key) => {
    if (typeof key === 'number') return `[${key}]`;
    return `.${/^[\p{L}\p{N}_-]{1,60}$/u.test(String(key)) ? String(key) : quote(String(key))}`;
  });
  return steps.join('').replace(/^\./, '');
}
