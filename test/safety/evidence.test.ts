/** Evidence must never convict a correct member, whose signatures anyone can collect and arrange. */
import { expect, test } from 'vitest';
import { verifyEvidence } from '../../src/overlay/frames/evidence.js';
import { signHeader } from '../../src/overlay/frames/header.js';
import { evidenceCodec } from '../../src/overlay/frames/messages.js';
import { NO_BYTES, sha256 } from '../../src/runtime/index.js';
import { newBuilder } from './support/builder.js';
import { Signing } from './support/ports.js';
import { HEADER, PLAN } from './support/rounds.js';

const ROUND = { epoch: 0, view: 5, sequence: 7, phase: 0 };

function court(settings = {}) {
  const builder = newBuilder(settings);
  const bytesOf = (fields) => evidenceCodec.encode({ epoch: 0, headers: [], votes: [], ...fields });
  const verify = (fields) => verifyEvidence(new Signing(), builder.committee, bytesOf(fields));
  const header = (fields = {}, signer = fields.origin ?? 1) =>
    signHeader(new Signing(builder.chain.roster[signer]), builder.committee, { ...HEADER, ...fields });
  const vote = (text, members, round = {}) =>
    builder.certificate({ view: 5, height: 7, hash: sha256(text) }, members, round);
  const expectRefused = (fields, cause) =>
    expect(verify(fields)).rejects.toMatchObject({
      code: 'precondition',
      message: expect.stringContaining(cause),
    });
  return { builder, bytesOf, verify, header, vote, expectRefused };
}

test('two headers convict their origin only if it signed both for one round', async () => {
  const { bytesOf, verify, header, vote, expectRefused } = court();
  const rival = { root: sha256('a rival') };
  const headers = [header(), header(rival)];
  expect(await verify({ headers })).toEqual({
    kind: 'headers',
    round: ROUND,
    culprits: [1],
    bytes: bytesOf({ headers }),
  });
  const against = (second, cause) => expectRefused({ headers: [header(), second] }, cause);
  await against(header(), 'two different');
  await against(header(rival, 2), 'not signed');
  await against({ ...header(), header: Uint8Array.of(255) }, 'not signed');
  await against(header({ sequence: 8 }), 'one origin and round');
  await against(header({ view: 4 }), 'one origin and round');
  await against(header({ origin: 2, plan: { ...PLAN, leader: 2 } }), 'one origin and round');
  await expectRefused({ headers: [header()], votes: [vote('a', [1])] }, 'two different');
  await expectRefused({ headers: [...headers, header()] }, 'two statements');
  await expectRefused({ headers, epoch: 1 }, 'of epoch 1');
});

test('two sums of votes convict those who signed different digests in one round', async () => {
  const { bytesOf, verify, vote, expectRefused } = court();
  const votes = [vote('a', [0, 1, 2]), vote('b', [1, 2, 3])];
  expect(await verify({ votes })).toEqual({
    kind: 'votes',
    round: ROUND,
    culprits: [1, 2],
    bytes: bytesOf({ votes }),
  });
  const against = async (other, cause) => {
    await expectRefused({ votes: [votes[0], other] }, cause);
    await expectRefused({ votes: [other, votes[0]] }, cause);
  };
  await against(vote('a', [1, 2, 3]), 'nobody signed two');
  await against(vote('b', [3]), 'nobody signed two');
  for (const field of Object.keys(ROUND)) await against(vote('b', [1], { [field]: 9 }), 'not of one round');
  await against({ ...votes[1], signature: votes[0].signature }, 'signature is wrong');
  await against({ ...votes[1], signature: NO_BYTES }, 'malformed');
  await against({ ...votes[1], digest: NO_BYTES }, 'malformed');
  await expectRefused({ votes: ['a', 'b'].map((text) => vote(text, [1], { epoch: 1 })) }, 'not of one round');
});

test('votes that hosts sign convict nobody, since they may be from different rounds', async () => {
  const { builder, vote, expectRefused } = court({ signing: 'host' });
  const votes = ['a', 'b'].map((text) => ({ ...vote(text, [1]), signature: builder.sign(1, sha256(text)) }));
  await expectRefused({ votes }, 'name no round');
});

test('malformed evidence proves nothing', async () => {
  const { builder } = court();
  await expect(verifyEvidence(new Signing(), builder.committee, Uint8Array.of(255))).rejects.toThrow(
    'malformed',
  );
});
