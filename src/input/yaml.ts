import { isAlias, isMap, isScalar, LineCounter, type ParsedNode, parseDocument, type Scalar } from 'yaml';
import type { z } from 'zod';
import { TawaError } from '../runtime/index.js';
import { type Place, Source } from './source.js';
import { printable, quote } from './suggest.js';
import { MAX_FILE_BYTES } from './text.js';

export const MAX_NESTING = 64;
/** How many values aliases may add to those that are written out. */
export const MAX_ALIASED_VALUES = 1_000_000;

const FIXES: Readonly<Record<string, string>> = {
  TAB_AS_INDENT: 'a tab indents this line; use spaces',
  MULTIPLE_DOCS: 'a second document starts here; remove the "---"',
  BLOCK_AS_IMPLICIT_KEY:
    'check the indentation here and below, and put quotes around a value that holds ": "',
  MULTILINE_IMPLICIT_KEY: 'expected "key: value"; check the indentation, and the space after the colon',
  BAD_DQ_ESCAPE: "a backslash in double quotes starts an escape; use 'single quotes'",
  RESOURCE_EXHAUSTION: `values are nested more than ${MAX_NESTING} deep`,
};

/** A key or a hash. YAML would take one for a number if it began with 0x, or had no letter but one e. */
const LONG_HEX = /^(0x)?[0-9a-f]{64,}$/i;

interface Read {
  readonly value: unknown;
  readonly place: Place;
  /** The values in it, and the levels below it, with aliases expanded. */
  readonly count: number;
  readonly height: number;
}

/**
 * Reads YAML, and so JSON, and checks it against a schema. Integers are numbers where that is exact, and
 * bigints beyond. Keys are always text. Build the schema from `z.strictObject`, so that a misspelt key is found.
 */
export function parseYaml<Value>(text: string, fileName: string, schema: z.ZodType<Value>): Source<Value> {
  const { value, place } = new YamlReader(fileName).read(text);
  return new Source(value, fileName, place).check(schema);
}

class YamlReader {
  private readonly lines = new LineCounter();
  private readonly anchors = new Map<string, Read>();
  private aliasedValues = 0;

  constructor(private readonly fileName: string) {}

  read(text: string): Read {
    if (text.length > MAX_FILE_BYTES)
      this.fail(0, `the file is larger than the limit of ${MAX_FILE_BYTES} bytes`);
    // Text copied from a web page often has no-break spaces, or the fence of a code block.
    const spaced = text.replace(/^[ \u00a0]+(-\u00a0)?|:\u00a0/gm, (gap) => gap.replaceAll('\u00a0', ' '));
    if (text.startsWith('```')) this.fail(0, 'remove the lines of ``` around the text');
    if (/^\s*\/[/*]/.test(text)) this.fail(0, 'a comment starts with # here; remove this one');
    const { contents, errors, warnings } = parseDocument(spaced, {
      lineCounter: this.lines,
      schema: 'core',
      intAsBigInt: true,
      prettyErrors: false,
      resolveKnownTags: false,
      // The library's own check takes quadratic time.
      uniqueKeys: false,
    });
    const error = errors[0] ?? warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
    if (error) this.fail(error.pos[0], FIXES[error.code] ?? `not valid YAML: ${error.message.slice(0, 200)}`);
    if (!contents || (isScalar(contents) && contents.value === null)) this.fail(0, 'the file is empty');
    return this.node(contents, 0);
  }

  private node(node: ParsedNode, depth: number): Read {
    const [offset] = node.range;
    const tooDeep = (): never => this.fail(offset, `values are nested more than ${MAX_NESTING} deep`);
    if (depth > MAX_NESTING) tooDeep();
    if (isAlias(node)) {
      const read = this.anchors.get(node.source);
      if (!read) this.fail(offset, `no anchor ${quote(`&${node.source}`)} ends before this alias`);
      if (depth + read.height > MAX_NESTING) tooDeep();
      this.aliasedValues += read.count;
      if (this.aliasedValues > MAX_ALIASED_VALUES) {
        this.fail(offset, `aliases add more than ${MAX_ALIASED_VALUES} values`);
      }
      return read;
    }
    let read: Read;
    if (isScalar(node)) {
      read = this.scalar(node);
    } else if (isMap(node)) {
      const entries = this.entries(node.items, depth + 1);
      read = this.collection(
        offset,
        entries,
        Object.fromEntries([...entries].map(([key, { value }]) => [key, value])),
      );
    } else {
      const items = node.items.map((item) => this.node(item, depth + 1));
      read = this.collection(
        offset,
        items.entries(),
        items.map(({ value }) => value),
      );
    }
    if (node.anchor) this.anchors.set(node.anchor, read);
    return read;
  }

  private scalar({ value, source, type, range }: Scalar.Parsed): Read {
    const line = this.lineAt(range[0]);
    if (type === 'PLAIN' && /^[“”„‘’].*[“”‘’]$/.test(source)) {
      this.fail(range[0], `${source.slice(0, 60)} stands in curly quotes; use straight ones, or none`);
    }
    if (value === null || typeof value === 'string') return { value, place: { line }, count: 1, height: 0 };
    const exact = typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
    return {
      value: LONG_HEX.test(source) ? source : exact,
      place: { line, spelling: source },
      count: 1,
      height: 0,
    };
  }

  private entries(
    pairs: readonly { key: ParsedNode; value: ParsedNode | null }[],
    depth: number,
  ): Map<string, Read> {
    const entries = new Map<string, Read>();
    const merged: Read[] = [];
    for (const { key, value } of pairs) {
      const [offset] = key.range;
      if (!isScalar(key)) this.fail(offset, 'a key must be plain text');
      const name = key.source;
      const line = this.lineAt(offset);
      if (name === '__proto__') this.fail(offset, '"__proto__" cannot be a key');
      const first = entries.get(name)?.place.line;
      if (first)
        this.fail(offset, `the key ${quote(name)} already stands on line ${first}; keep one of them`);
      const read = value ? this.node(value, depth) : { value: null, place: { line }, count: 1, height: 0 };
      if (name === '<<' && key.type === 'PLAIN') merged.push(read);
      else entries.set(name, { ...read, place: { ...read.place, line } });
    }
    for (const read of merged) this.merge(read, entries);
    return entries;
  }

  /** `<<: *defaults` supplies the keys that a mapping lacks. */
  private merge({ value, place, count, height }: Read, entries: Map<string, Read>): void {
    if (!place.parts || Array.isArray(value))
      this.failAtLine(place.line, '"<<" takes one mapping, as in "<<: *name"');
    // The parts' own sizes are no longer known, so the first carries the whole's.
    let share = count;
    for (const [key, part] of Object.entries(value as object)) {
      if (entries.has(key)) continue;
      entries.set(key, {
        value: part,
        place: place.parts.get(key) ?? place,
        count: share,
        height: height - 1,
      });
      share = 0;
    }
  }

  private collection(offset: number, entries: Iterable<[PropertyKey, Read]>, value: object): Read {
    const parts = new Map<PropertyKey, Place>();
    let [count, height] = [1, 0];
    for (const [key, part] of entries) {
      parts.set(key, part.place);
      count += part.count;
      height = Math.max(height, part.height + 1);
    }
    return { value, place: { line: this.lineAt(offset), parts }, count, height };
  }

  private lineAt(offset: number): number {
    return Math.max(1, this.lines.linePos(offset).line);
  }

  private fail(offset: number, message: string): never {
    this.failAtLine(this.lineAt(offset), message);
  }

  private failAtLine(line: number, message: string): never {
    throw new TawaError('invalid', `${this.fileName}:${line}: ${printable(message)}`);
  }
}
