/** Changes one thing in a decoded message, so that the result still parses and gets past the first checks. */
import { blockBodyCodec, blockHeaderCodec, messageCodec } from '../../src/hotstuff/chain/messages.js';

const EDGES = [0, 1, 2, 3, 4, 16, 255, 2 ** 31, 2 ** 32 - 1, 2 ** 52 - 1, 2 ** 52, 2 ** 53];
/** Fields whose bytes are a message in turn. */
const NESTED = {
  direct: messageCodec,
  header: blockHeaderCodec,
  chain: blockHeaderCodec,
  links: blockHeaderCodec,
  earlier: blockHeaderCodec,
  body: blockBodyCodec,
};

export const pick = (random, items) => items[random.below(items.length)];

export function mutateBytes(random, bytes) {
  const copy = Buffer.from(bytes);
  const at = random.below(bytes.length + 1);
  // Longer than a control frame.
  if (random.below(60) === 0) return Buffer.alloc(1_100_000, 1);
  return pick(random, [
    () => copy.fill(copy[at] ^ (1 << random.below(8)), at, Math.min(at + 1, copy.length)),
    () => copy.fill(0xff, at, Math.min(at + 1 + random.below(10), copy.length)),
    () => copy.subarray(0, at),
    () => copy.subarray(0, 0),
    () => Buffer.concat([copy, copy.subarray(at), Buffer.of(random.below(256))]),
  ])();
}

export function mutate(random, value, field = '') {
  if (typeof value === 'boolean') return !value;
  if (typeof value === 'number')
    return pick(random, [
      value + 1,
      Math.max(0, value - 1),
      value + 3,
      pick(random, EDGES),
      pick(random, EDGES),
    ]);
  if (value instanceof Uint8Array) {
    const inner = random.below(8) > 0 && NESTED[field]?.decode(value);
    return inner ? NESTED[field].encode(mutate(random, inner)) : mutateBytes(random, value);
  }
  if (Array.isArray(value)) {
    if (value.length === 0)
      return ['demoted', 'gaps', 'exceptions', 'holders'].includes(field) ? [pick(random, EDGES), 1] : value;
    const at = random.below(value.length);
    if (random.below(3) > 0) return value.with(at, mutate(random, value[at], field));
    return pick(random, [[], value.toSpliced(at, 1), value.toReversed(), [...value, ...value]]);
  }
  const fields = Object.keys(value ?? {}).filter((name) => value[name] !== undefined);
  // A field that holds more is picked more often.
  const deep = fields.filter((name) => typeof value[name] === 'object');
  const name = pick(random, [...fields, ...deep, ...deep]);
  if (name === undefined) return value;
  return { ...value, [name]: random.below(15) === 0 ? undefined : mutate(random, value[name], name) };
}
