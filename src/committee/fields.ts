/** Schemas for the values of a committee, shared by its file, its document and its formula. */
import { z } from 'zod';
import { parsedBy, quote, Source } from '../input/index.js';
import { fromHex, TawaError } from '../runtime/index.js';

const MAX_NAME_CHARACTERS = 128;
const MAX_WEIGHT = 2n ** 128n - 1n;

/** Of a chain, a member or a zone. */
export const nameSchema = z
  .string()
  .trim()
  .normalize()
  .min(1)
  .max(MAX_NAME_CHARACTERS)
  .regex(
    /^[^\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\u200b\ufeff]*$/u,
    'holds a control character or an invisible one',
  )
  .regex(/^(?![“”„‘’].*[“”‘’]$)/, 'stands in curly quotes');

/** For a name that comes from elsewhere than the committee file, and must fit into one. */
export function parseName(text: string): string {
  return new Source(text, quote(text)).check(nameSchema).value;
}

/** Read from its spelling, since YAML would take 1.000 for one and round 1e23. */
export function parseWeight(text: string | number): bigint {
  const digits = String(text).trim();
  const weight = /^\d(_?\d){0,59}$/.test(digits) ? BigInt(digits.replaceAll('_', '')) : undefined;
  if (weight !== undefined && weight >= 1n && weight <= MAX_WEIGHT) return weight;
  const fix =
    weight === undefined
      ? 'write a whole number in digits, as in 1500000 or 1_500_000'
      : 'it must be at least 1, and below 2^128';
  throw new TawaError('invalid', `${quote(digits)} is not a weight: ${fix}`);
}

export const weightSchema = z.string().pipe(parsedBy(parseWeight) as z.ZodType<bigint, string>);

/** Takes `0x`, either case, and the spaces that wrapping a long line leaves. */
export function hexSchema(...lengths: readonly number[]): z.ZodType<Uint8Array> {
  return parsedBy((text) => {
    const bytes = fromHex(String(text).replace(/\s/g, ''));
    if (bytes && lengths.includes(bytes.length)) return bytes;
    // The text is not shown: it may be a secret that was pasted in the wrong place.
    const found = bytes ? `has ${bytes.length * 2}` : 'has an odd number, or other characters';
    throw new TawaError('invalid', `must have ${(lengths[0] ?? 0) * 2} hex digits, but ${found}`);
  });
}
