/** Which certificates of a block go without a check. */
import { expect, test } from 'vitest';
import { EVERYONE, newBuilder } from './support/builder.js';
import { openParts } from './support/member.js';

/** A member that holds a block and has checked its certificate. */
async function withCertificate() {
  const builder = newBuilder();
  const first = builder.block(builder.genesis);
  const parts = await openParts(builder);
  parts.insert(first);
  parts.tree.certify(await parts.verifier.checkCertificate(builder.certificate(first)));
  return { ...parts, builder, first };
}

test('a certificate that the member has checked is not checked again in a block', async () => {
  const { builder, first, cryptography, faultOf } = await withCertificate();
  const { checks } = cryptography;
  expect(await faultOf(builder.block(first, { closings: [builder.certificate(first)] }))).toBeUndefined();
  expect(cryptography.checks).toBe(checks);
  expect(
    await faultOf(builder.block(first, { closings: [builder.certificate(first, EVERYONE)] })),
  ).toBeUndefined();
  expect(cryptography.checks).toBe(checks + 1);
});

test('one that differs from it in any part is checked', async () => {
  const { builder, first, faultOf } = await withCertificate();
  const [known, fuller] = [builder.certificate(first), builder.certificate(first, EVERYONE)];
  const forgeries = [
    { ...known, signature: fuller.signature },
    { ...known, signers: fuller.signers },
    { ...known, round: { ...known.round, phase: 1 } },
    { ...known, round: { ...known.round, epoch: 1 } },
  ];
  for (const forged of forgeries) {
    expect(await faultOf(builder.block(first, { justify: forged }))).toMatch('signature');
    expect(await faultOf(builder.block(first, { closings: [forged] }))).toMatch('signature');
  }
});

test('a certificate in a refused block counts for nothing in the next', async () => {
  const { builder, first, faultOf } = await withCertificate();
  const justify = {
    ...builder.certificate(first, EVERYONE),
    signature: builder.certificate(first).signature,
  };
  for (const batches of [[], [builder.batch(0, 0)]])
    expect(await faultOf(builder.block(first, { justify, batches }))).toMatch('signature');
});
