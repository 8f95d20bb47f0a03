/** Seeded fuzzing of the peer protocol. TAWA_FUZZ_SEEDS=FROM-TO runs other seeds, or more of them. */
import { afterEach, expect, test } from 'vitest';
import { signBatch } from '../../src/hotstuff/chain/batches.js';
import { LOG_LIMITS, verifyLogProof } from '../../src/hotstuff/index.js';
import { blockBodyCodec, blockCodec, blockHeaderCodec } from '../../src/hotstuff/chain/messages.js';
import { signHeader } from '../../src/overlay/frames/header.js';
import { voteEvidence } from '../../src/overlay/frames/evidence.js';
import { LIMITS, verifyEvidence } from '../../src/overlay/index.js';
import { evidenceCodec, frameCodec, headerCodec } from '../../src/overlay/frames/messages.js';
import { SignerSet } from '../../src/committee/index.js';
import { seededRandom, sha256, TawaError } from '../../src/runtime/index.js';
import { findForks, findLostOrRepeated } from '../../src/simulator/index.js';
import { commit, startCluster } from '../hotstuff/support.js';
import { mutate, mutateBytes, pick } from './mutate.js';
import { direct, messageIn, partOf, range } from './support.js';

const [FROM, TO = FROM] = (process.env.TAWA_FUZZ_SEEDS ?? '0-5').split('-').map(Number);
const SEEDS = range(TO - FROM + 1).map((step) => FROM + step);
const MUTANTS_PER_FRAME = 4;
const [FUZZER, LAGGARD] = [1, 2];

const { banMs } = LIMITS;
afterEach(() => void (LIMITS.banMs = banMs));

/** The fuzzer signs what it changes, where the key is its own, and keeps hashes right. */
function unleash(cluster, random, seen) {
  const { overlay, cryptography } = cluster.life(FUZZER);
  const { chainId } = cluster.genesis.committee;
  const spoilBatch = ({ sequence, transactions }) =>
    signBatch(cryptography, chainId, sequence + random.below(2), mutateBytes(random, transactions));

  function spoilFrame(bytes) {
    const frame = frameCodec.decode(bytes);
    const { batch } = messageIn(bytes);
    if (random.below(8) === 0) return mutateBytes(random, bytes);
    if (frame.piece && random.below(2) === 0) {
      const encoded = headerCodec.encode(mutate(random, headerCodec.decode(frame.piece.header.header)));
      const fields = headerCodec.decode(encoded);
      const header = fields && signHeader(cryptography, overlay.status(frame.epoch).epoch.committee, fields);
      return frameCodec.encode({ ...frame, piece: { ...frame.piece, header } });
    }
    if (batch && random.below(2) === 0)
      return frameCodec.encode(direct({ [pick(random, ['batch', 'overdue'])]: spoilBatch(batch) }));
    return frameCodec.encode(mutate(random, frame));
  }

  function spoilBlock(payload) {
    const block = blockCodec.decode(payload);
    const header = blockHeaderCodec.decode(block.header);
    const { batches, change } = blockBodyCodec.decode(block.body);
    if (random.below(2) === 0) return { ...block, header: blockHeaderCodec.encode(mutate(random, header)) };
    const body = blockBodyCodec.encode(
      random.below(2) === 0
        ? mutate(random, { batches, change })
        : { batches: batches.map(spoilBatch), change },
    );
    return {
      header: blockHeaderCodec.encode({ ...header, bodyHash: sha256(body), bodyBytes: body.length }),
      body,
    };
  }

  const disseminate = overlay.disseminate.bind(overlay);
  overlay.disseminate = (proposal) =>
    disseminate(
      random.below(3) ? proposal : { ...proposal, payload: blockCodec.encode(spoilBlock(proposal.payload)) },
    );
  cluster.machine(FUZZER).hooks = {
    send(peer, lane, frame, pass) {
      for (const field of Object.keys({ ...frameCodec.decode(frame), ...messageIn(frame) })) seen.add(field);
      // The true frame goes last, or an answer's mutants would find their request closed.
      for (let count = random.below(2 * MUTANTS_PER_FRAME); count > 0; count--)
        pass(peer, 'payload', spoilFrame(frame));
      pass(peer, lane, frame);
    },
  };
}

test.each(SEEDS)(
  'mutated messages from a member stop no other member and not the log: seed %i',
  async (seed) => {
    const random = seededRandom(`fuzz ${seed}`);
    // A ban would hide all mutants after the first bad one, so most seeds run without.
    if (seed % 3 > 0) LIMITS.banMs = 0;
    const shape = pick(random, ['star', 'tree', 'striped']);
    const members = shape === 'striped' ? 5 : 4;
    const failures = [];
    const cluster = await startCluster({
      ...{ seed, shape, members, fanout: shape === 'tree' ? 2 : undefined },
      settings: { termBlocks: pick(random, [1, 3]), reshuffle: seed % 2 === 0, blockBytes: 4000 },
      hotstuff: ({ id }) => ({ retainBlocks: id === 0 || seed % 2 ? undefined : 2, skipPruned: true }),
      onFailure: ({ id }, error) => id !== FUZZER && failures.push(error),
    });
    const seen = new Set();
    unleash(cluster, random, seen);
    const correct = range(members).filter((id) => id !== FUZZER);
    const accepted = [];
    async function work(steps) {
      for (const step of range(steps)) {
        accepted.push(`t${accepted.length}`.padEnd(step % 2 ? 0 : 2000));
        cluster.submit(0, accepted.at(-1));
        if (cluster.running().includes(FUZZER)) cluster.submit(FUZZER, 'own');
        await cluster.runFor(1500);
        expect(failures).toEqual([]);
      }
    }

    await work(4);
    // The laggard misses blocks and an epoch, and at first has only the fuzzer to ask.
    cluster.crash(LAGGARD);
    cluster.approve(cluster.chain.epoch(1, range(members)));
    await work(6);
    cluster.network.filter = (from, to) => to.id !== LAGGARD || from.id === FUZZER;
    await cluster.start([LAGGARD]);
    await work(6);
    cluster.network.filter = undefined;

    accepted.push('last');
    const [{ height }] = await commit(cluster, 0, ['last'], 300_000).finally(() =>
      expect(failures).toEqual([]),
    );
    expect(await cluster.runToHeight(height, 300_000, correct)).toBe(true);
    expect(failures).toEqual([]);
    expect(findForks(cluster.logs, correct)).toEqual([]);
    // The fuzzer may sign a copy of another's transaction as its own, as any member can.
    const log = (await cluster.readLog(0))
      .flatMap(({ batches }) => batches.filter(({ origin }) => origin === cluster.machine(0).peer))
      .flatMap((batch) => batch.transactions().map((bytes) => Buffer.from(bytes).toString()));
    expect(findLostOrRepeated(log, accepted)).toEqual([]);
    expect([...seen]).toEqual(expect.arrayContaining(['piece', 'report', 'status', 'batch']));
  },
);

test.each([
  ['log', 6, undefined],
  ['blocks', 6, undefined],
  ['snapshot', LOG_LIMITS.recentHeaders + 40, 2],
])(
  'a member that catches up on mutated %s replies still gets the true log',
  async (field, blocks, retainBlocks) => {
    const random = seededRandom(`replies ${FROM}`);
    LIMITS.banMs = 0;
    const cluster = await startCluster({
      ...{ members: 4, shape: 'star', settings: { blockBytes: 8 } },
      hotstuff: { retainBlocks, skipPruned: true },
    });
    cluster.crash(LAGGARD);
    cluster.approve(cluster.chain.epoch(1, range(4)));
    await cluster.runUntil(() => cluster.hotstuff(0).status().epoch === 1);
    await commit(cluster, 0, Array(blocks).fill('one each'));
    cluster.crash(3);
    cluster.hang(0);

    let mutants = 0;
    cluster.machine(FUZZER).hooks = {
      send(peer, lane, frame, pass) {
        const message = messageIn(frame);
        if (!message[field]) return void pass(peer, lane, frame);
        mutants++;
        pass(peer, lane, frameCodec.encode(direct({ ...message, [field]: mutate(random, message[field]) })));
      },
    };
    // A new disk each time, since it waits longer after each bad reply, and a harmless mutant ends its need.
    const logs = [];
    for (let life = 0; life < 10 * SEEDS.length && mutants < 5 * SEEDS.length; life++) {
      cluster.crash(LAGGARD);
      cluster.machine(LAGGARD).disk.contents.clear();
      await cluster.start([LAGGARD]);
      await cluster.runFor(30_000);
      logs.push(cluster.logs[LAGGARD].splice(0));
    }
    expect(mutants).toBeGreaterThanOrEqual(5 * SEEDS.length);

    cluster.resume(0);
    const [{ height }] = await commit(cluster, 0, ['last'], 300_000);
    expect(await cluster.runToHeight(height, 300_000, [LAGGARD])).toBe(true);
    expect(findForks([cluster.logs[0], cluster.logs[LAGGARD], ...logs])).toEqual([]);
  },
);

/** Resolves to what each mutant proved, for those that were not refused with a clear error. */
async function survivors(cluster, attempt) {
  const random = seededRandom(`offline ${FROM}`);
  const proved = [];
  for (let count = 0; count < 100 * SEEDS.length; count++) {
    try {
      proved.push(await cluster.settle(attempt(random)));
    } catch (error) {
      if (!(error instanceof TawaError)) throw error;
    }
  }
  return proved;
}

test('a mutated proof is refused, or proves the same block', async () => {
  const cluster = await startCluster({ members: 4 });
  cluster.approve(cluster.chain.epoch(1, [3, 2, 1, 0]));
  await cluster.runUntil(() => cluster.hotstuff(0).status().epoch === 1);
  const [{ height }] = await commit(cluster, 0, ['proven']);
  const { epochs, proof, body } = await cluster.settle(cluster.hotstuff(0).proof(height));
  const { cryptography } = cluster.life(0);
  const verify = (whole) => verifyLogProof(cryptography, cluster.genesis, cluster.chain.decodeEpoch, whole);
  const { hash } = await cluster.settle(verify({ epochs, proof, body }));
  // Its callers have checked the types, so only values change.
  const spoil = (random, part) => {
    const field = pick(random, ['chain', 'links']);
    return { ...part, [field]: mutate(random, part[field], field) };
  };
  const blocks = await survivors(cluster, (random) =>
    verify({
      ...{ epochs, proof, body },
      ...pick(random, [
        { proof: spoil(random, proof) },
        { body: mutate(random, body, 'body') },
        { epochs: [{ ...epochs[0], proof: spoil(random, epochs[0].proof) }] },
        { epochs: [{ ...epochs[0], nextConfig: mutateBytes(random, epochs[0].nextConfig) }] },
      ]),
    }),
  );
  for (const block of blocks) expect(block.hash).toEqual(hash);
});

test('mutated evidence is refused, or blames the same member', async () => {
  const cluster = await startCluster({ members: 4, shape: 'star', twins: [0] });
  const { committee } = cluster.genesis;
  const found = new Promise((resolve) => cluster.overlay(1).on('evidence', resolve));
  cluster.submit(0, 'left');
  cluster.submit(4, 'right');
  const round = { epoch: 0, view: 1, sequence: 2, phase: 0 };
  const votes = [0, 1].map((rival) => ({
    round,
    ...partOf(committee, round, [0, 1 + rival], sha256(`${rival}`)),
    signers: SignerSet.of(0, 1 + rival),
  }));
  const verify = (bytes) => verifyEvidence(cluster.life(1).cryptography, committee, bytes);
  for (const { bytes } of [await cluster.settle(found), voteEvidence(...votes)]) {
    const genuine = await cluster.settle(verify(bytes));
    const others = await survivors(cluster, (random) =>
      verify(
        random.below(3)
          ? evidenceCodec.encode(mutate(random, evidenceCodec.decode(bytes)))
          : mutateBytes(random, bytes),
      ),
    );
    for (const { culprits } of [genuine, ...others]) expect([...culprits]).toEqual([0]);
  }
});
