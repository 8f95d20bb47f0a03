import { expect, test } from 'vitest';
import { decodeSigners } from '../../src/crypto/index.js';
import { followEpochs, verifyCommitProof, verifyLogProof } from '../../src/hotstuff/safety/proof.js';
import { sha256 } from '../../src/runtime/index.js';
import { EVERYONE, headersOf, newBuilder, QUORUM } from './support/builder.js';
import { Signing } from './support/ports.js';

const proven = async ({ committee }, proof) =>
  (await verifyCommitProof(new Signing(), committee, proof)).heads.map((head) => head.height);
const refusal = (cause) => ({ code: 'precondition', message: expect.stringContaining(cause) });
const expectRefused = (builder, proof, cause) =>
  expect(proven(builder, proof)).rejects.toMatchObject(refusal(cause));

for (const commitRule of ['three-chain', 'two-chain']) {
  test(`a proof's links skip no view (${commitRule})`, async () => {
    const builder = newBuilder({ commitRule });
    const first = builder.block(builder.genesis);
    const through = (views) => {
      const choices = views.slice(0, builder.links).map((view) => ({ view }));
      return builder.proof([first], builder.run(first, choices));
    };
    expect(await proven(builder, through([0, 0]))).toEqual([1]);
    expect(await proven(builder, through([1, 2]))).toEqual([1]);
    await expectRefused(builder, through([2, 3]), 'skip a view');
    if (builder.links === 2) await expectRefused(builder, through([1, 3]), 'skip a view');
  });

  test(`a proof has as many links as the rule needs (${commitRule})`, async () => {
    const builder = newBuilder({ commitRule });
    const first = builder.block(builder.genesis);
    await expectRefused(builder, builder.proof([first], builder.run(first, 3 - builder.links)), 'needs');
  });
}

test("a proven block is not past its epoch's end", async () => {
  const builder = newBuilder();
  const [first, last, beyond] = builder.run(builder.genesis, [{}, { change: builder.change() }, {}]);
  expect(await proven(builder, builder.proof([last]))).toEqual([2]);
  expect(await proven(builder, builder.proof([first, last, beyond]))).toEqual([1, 2]);
  await expectRefused(builder, builder.proof([beyond]), 'after the end of its epoch');
});

test("a proof's headers are a chain", async () => {
  const builder = newBuilder();
  const [first, second, third] = builder.run(builder.genesis, 3);
  const rival = builder.block(builder.genesis, { view: 1 });
  expect(await proven(builder, builder.proof([first, second, third]))).toEqual([1, 2, 3]);
  await expectRefused(builder, builder.proof([rival, second, third]), 'not the parent');
  await expectRefused(builder, builder.proof([first, builder.block(first, { height: 3 })]), 'not the parent');
  await expectRefused(builder, { ...builder.proof([first]), chain: [] }, 'no header');
  await expectRefused(builder, { ...builder.proof([first]), chain: [Uint8Array.of(255)] }, 'malformed');
});

test("a proof's headers are all of the committee's epoch", async () => {
  const builder = newBuilder();
  const [foreign, second] = builder.run(builder.genesis, [{ epoch: 1 }, { epoch: 0 }]);
  expect(await proven(builder, builder.proof([second]))).toEqual([2]);
  await expectRefused(builder, builder.proof([foreign, second]), 'not of epoch 0');
  await expectRefused(
    builder,
    builder.proof([second], builder.run(second, [{}, { epoch: 1 }])),
    'not of epoch',
  );
});

test('each link is the block that the next one certifies, in the first phase', async () => {
  const builder = newBuilder();
  const [first, second, third, fourth] = builder.run(builder.genesis, 4);
  const valid = builder.proof([first]);
  const wrong = [
    { ...valid, chain: headersOf([builder.block(builder.genesis, { proposer: 1 })]) },
    builder.proof([first], [second, fourth]),
    builder.proof([first], builder.run(first, [{ justify: undefined }, {}])),
    builder.proof(
      [first],
      builder.run(first, [{ justify: builder.certificate(first, QUORUM, { phase: 1 }) }, {}]),
    ),
    { ...valid, certificate: builder.certificate(fourth) },
    { ...valid, certificate: builder.certificate(third, QUORUM, { phase: 1 }) },
  ];
  expect(await proven(builder, valid)).toEqual([1]);
  for (const proof of wrong) await expectRefused(builder, proof, 'not the one that its certificate names');
});

test("a proof ends in a quorum's votes", async () => {
  const builder = newBuilder();
  const [first, , third] = builder.run(builder.genesis, 3);
  const ending = (certificate) => ({ ...builder.proof([first]), certificate });
  const full = builder.certificate(third, EVERYONE);
  const { signature } = builder.certificate(third);
  expect(await proven(builder, ending(full))).toEqual([1]);
  await expectRefused(builder, ending(builder.certificate(third, [0, 1])), 'not a quorum');
  await expectRefused(builder, ending({ ...full, signers: { ...full.signers, usual: 0 } }), 'malformed');
  await expectRefused(builder, ending({ ...full, signature }), 'not that of its signers');
  await expectRefused(builder, ending({ ...full, signature: signature.subarray(1) }), 'malformed');
  await expectRefused(builder, ending(builder.certificate(third, QUORUM, { epoch: 1 })), 'not that of');
});

/** Each epoch but the last has two blocks, the second of which ends it. */
function threeEpochs() {
  const builders = [newBuilder()];
  const epochs = [];
  for (const members of [
    [4, 1, 2, 3],
    [3, 4, 0, 1],
  ]) {
    const builder = builders.at(-1);
    const [, last] = builder.run(builder.genesis, [
      {},
      { change: builder.change(builder.nextEpoch({}, members)) },
    ]);
    epochs.push(builder.epochProof(last));
    builders.push(builder.after(last));
  }
  return { builders, epochs };
}

test('each committee vouches for the next, by the last block of its epoch', async () => {
  const { builders, epochs } = threeEpochs();
  const [first] = builders;
  const follow = (proofs) => followEpochs(new Signing(), first.epoch, first.chain.decodeEpoch, proofs);
  expect((await follow(epochs)).map(({ hash }) => hash)).toEqual([
    builders[1].epoch.hash,
    builders[2].epoch.hash,
  ]);
  await expect(follow(epochs.slice(1))).rejects.toThrow('not of epoch 0');
  const nextConfig = first.nextEpoch({ termBlocks: 5 }).config;
  await expect(follow([{ ...epochs[0], nextConfig }])).rejects.toThrow('not the one that the log names');
  const early = first.block(first.genesis, { nextEpoch: sha256(nextConfig) });
  await expect(follow([{ proof: first.proof([early]), nextConfig }])).rejects.toThrow('does not end epoch');
});

test('a log proof leads from any trusted committee to the transactions of one block', async () => {
  const { builders, epochs } = threeEpochs();
  const builder = builders[2];
  const block = builder.block(builder.genesis, { batches: [builder.batch(1, 0, 'pay')] });
  const decoded = (proof) => ({ ...proof, certificate: decodeSigners(proof.certificate, builder.committee) });
  const valid = {
    epochs: epochs.map((change) => ({ ...change, proof: decoded(change.proof) })),
    proof: decoded(builder.proof([block])),
    body: block.bodyBytes,
  };
  const verify = ({ epoch, chain }, proof) => verifyLogProof(new Signing(), epoch, chain.decodeEpoch, proof);
  for (const trusted of builders)
    expect(await verify(trusted, valid)).toMatchObject({ epoch: 2, height: 5, hash: block.hash });
  await expect(verify(builders[0], { ...valid, epochs: [] })).rejects.toThrow('not of epoch 0');
  const body = builder.block(builder.genesis, { batches: [builder.batch(1, 0, 'owe')] }).bodyBytes;
  await expect(verify(builder, { ...valid, body })).rejects.toMatchObject(refusal('the body'));
});
