/** What the JSON documents for `tawa verify` have in common. */
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { Source } from '../../input/index.js';
import { fromHex, TawaError } from '../../runtime/index.js';

export const whole = z
  .int()
  .min(0)
  .max(2 ** 52);

/** Either case reads as the same bytes. */
export const hex = z
  .string()
  .refine((text) => !/^0x/i.test(text) && fromHex(text) !== undefined, 'must be bytes in hex')
  .transform((text) => text.toLowerCase());

export const round = z.strictObject({
  epoch: whole,
  view: whole,
  sequence: whole,
  phase: whole.max(2 ** 32 - 1),
});

export function bytesOf(text: string): Uint8Array {
  return Buffer.from(text, 'hex');
}

export function readDocument<Shape>(value: unknown, what: string, schema: z.ZodType<Shape>): Shape {
  return new Source(value, what).check(schema).value;
}

/** A document repeats, for its reader, what the signed bytes say. It holds only if it repeats them truly. */
export function requireAsShown<Shape extends object>(shown: Shape, proven: Shape): void {
  for (const field of Object.keys(proven) as (keyof Shape & string)[]) {
    if (!isDeepStrictEqual(shown[field], proven[field])) {
      throw new TawaError('invalid', `its field "${field}" is not what was signed`);
    }
  }
}
