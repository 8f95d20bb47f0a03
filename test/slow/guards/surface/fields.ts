import type { Surface } from './surface.js';

/** Whether these lists hold anything depends on the machine's load. */
const UNSTEADY = /\.(suspects|warnings)\[\]$/;

function* valuesIn(value: unknown, path: string): Generator<[path: string, value: unknown]> {
  if (UNSTEADY.test(path)) return;
  yield [path, value];
  if (Array.isArray(value)) {
    for (const item of value) yield* valuesIn(item, `${path}[]`);
  } else if (value && typeof value === 'object') {
    for (const [key, item] of Object.entries(value)) yield* valuesIn(item, `${path}.${key}`);
  }
}

const typeOf = (value: unknown) => (Array.isArray(value) ? 'array' : typeof value);

/**
 * Every field of some documents of one kind, with its type. Null has none, since it stands for a missing figure.
 * The fields that `fixed` matches show a default or a format's name, so their values count too.
 */
export function describeFields(source: string, documents: unknown[], fixed?: RegExp): Surface {
  const seen = new Map<string, unknown[]>();
  for (const [path, value] of documents.flatMap((document) => [...valuesIn(document, '$')])) {
    if (!seen.has(path)) seen.set(path, []);
    if (value !== null) seen.get(path)!.push(value);
  }
  const either = (words: string[]) => [...new Set(words)].sort().join(' or ');
  const factsOf = (path: string, values: unknown[]) => [
    ...(values.length > 0 ? [`has the type ${either(values.map(typeOf))}`] : []),
    ...(fixed?.test(path) ? [`equals ${either(values.map((value) => JSON.stringify(value)))}`] : []),
  ];
  return Object.fromEntries([...seen].map(([path, values]) => [`${source} ${path}`, factsOf(path, values)]));
}
