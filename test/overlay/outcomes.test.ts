import { describe, expect, test, vi } from 'vitest';
import { statement } from '../../src/crypto/index.js';
import { frameCodec, headerCodec, LIMITS, reportCodec } from '../../src/overlay/frames/index.js';
import { sha256 } from '../../src/runtime/index.js';
import { OverlayCluster } from '../../src/simulator/index.js';
import { partOf, range, sendFrame } from '../failure-cases/support.js';
import { roundAt, votingCluster } from './support.js';

const [YES, NO] = [sha256('yes'), sha256('no')];
const round = roundAt(0);

function committee(init = {}) {
  const outcomes = [];
  const cryptography = [];
  const cluster = new OverlayCluster({
    members: 13,
    fanout: 3,
    rttMs: 40,
    ...init,
    host(overlay, { id }, ports) {
      cryptography[id] = ports.cryptography;
      overlay.on('outcome', (outcome) => outcomes.push({ id, ...outcome }));
    },
  });
  const { tree } = cluster.overlay(0).status();
  const vote = (members, digest, collection = { share: true }) =>
    cluster.settle(
      Promise.all(members.map((id) => cluster.overlay(id).vote(round, digest, undefined, collection))),
    );
  const told = (isCertified) =>
    outcomes
      .filter((outcome) => outcome.isCertified === isCertified)
      .map(({ id }) => id)
      .sort((a, b) => a - b);
  const outcomeBy = (signer, parts, collector?) => {
    const report = { view: 0, sequence: 0, phase: 0, parts, collector };
    const message = statement(
      'outcome',
      cluster.genesis.committee.chainId,
      round,
      sha256(reportCodec.encode(report)),
    );
    return { outcome: { report, signature: cryptography[signer].signAsNode(message) } };
  };
  return { cluster, tree, outcomes, cryptography, vote, told, outcomeBy };
}

describe.each(['counted', 'plain'])('with %s certificates', (certificates) => {
  const settings = { certificates };

  test('a shared certificate reaches every host once, down the tree', async () => {
    const { cluster, tree, vote, told } = committee({ settings });
    const sentByRoot = [];
    cluster.machine(tree.root).hooks = {
      send: (to, lane, frame, pass) => (
        frameCodec.decode(frame).outcome && sentByRoot.push(to),
        pass(to, lane, frame)
      ),
    };
    await vote(range(13), YES);
    await cluster.runFor(20_000);
    expect(told(true)).toEqual(range(13));
    expect(sentByRoot).toHaveLength(3);
  });

  test('no relay can keep it back', async () => {
    const { cluster, tree, vote, told } = committee({ settings });
    for (const relay of tree.childrenOf(tree.root))
      cluster.machine(relay).hooks = {
        send: (to, lane, frame, pass) => frameCodec.decode(frame).outcome || pass(to, lane, frame),
      };
    await vote(range(13), YES);
    await cluster.runFor(2000);
    expect(told(true)).toEqual(range(13));
  });

  test('a named collector certifies a round whose leader is dead, with votes that were cast before', async () => {
    const { cluster, tree, outcomes, vote, told } = committee({ settings });
    cluster.crash(tree.root);
    await vote(cluster.running(), NO);
    await cluster.runFor(3000);
    expect(outcomes).toEqual([]);
    const collector = cluster.running()[4];
    await vote(cluster.running(), NO, { collector, share: true });
    const { signers } = await cluster.settle(
      cluster.overlay(collector).aggregate(round, { collector }).closing,
    );
    expect([...signers.members]).toEqual(cluster.running());
    expect(told(true)).toEqual(cluster.running());
    expect(await cluster.settle(cluster.overlay(collector).verify(outcomes[0].sums))).toBe(true);
  });

  test('a split is told at once with its weights, and a certificate may follow', async () => {
    const { cluster, tree, vote, told } = committee({ settings, members: 4 });
    const leader = cluster.overlay(tree.root);
    const others = range(4).filter((member) => member !== tree.root);
    await vote([tree.root, others[0]], YES);
    await vote([others[1]], NO);
    const sums = await cluster.settle(leader.count(round, 'anything'), 3000);
    expect(sums.map(({ digest, signers }) => [Buffer.from(digest), signers.size])).toEqual([
      [YES, 2],
      [NO, 1],
    ]);
    await cluster.runFor(1500);
    expect([told(false), told(true)]).toEqual([range(4), []]);

    const [blocking] = await cluster.settle(leader.count(round, 'blocking'));
    const verdicts = ['blocking', 'quorum', 2n, 3n].map((threshold) => leader.verify([blocking], threshold));
    expect(await cluster.settle(Promise.all(verdicts))).toEqual([true, false, true, false]);

    await vote([others[2]], YES);
    await cluster.runFor(1500);
    expect(told(true)).toEqual(range(4));
  });
});

test('nothing is shared unless the hosts ask', async () => {
  const { cluster, outcomes, vote } = committee();
  await vote(range(13), YES, {});
  await cluster.runFor(5000);
  expect(outcomes).toEqual([]);
});

test('a member votes for one digest in a round, whoever collects', async () => {
  const { vote } = committee();
  await vote([3], YES, { collector: 5 });
  for (const collection of [{}, { collector: 6 }])
    await expect(vote([3], NO, collection)).rejects.toThrow('another digest');
});

test('a goal that the votes never meet fails when the round ends', async () => {
  const { cluster, tree, vote } = committee();
  await vote(range(13).slice(1), YES, {});
  await expect(cluster.settle(cluster.overlay(tree.root).count(round, 13n))).rejects.toMatchObject({
    code: 'expired',
  });
});

test('a round takes so many goals, and no more', async () => {
  const { cluster, tree } = committee({ members: 31, fanout: 5 });
  const count = (weight) => cluster.overlay(tree.root).count(round, BigInt(weight));
  const failed = [];
  for (const weight of range(LIMITS.goals + 1))
    count(weight + 1).catch(({ code }) => failed.push([weight, code]));
  await cluster.runFor(100);
  expect(failed).toEqual([[LIMITS.goals, 'exhausted']]);
});

describe('an outcome', () => {
  const offer = async (make) => {
    const setting = committee();
    const { cluster, tree, vote } = setting;
    const [victim, sender] = tree.levels.at(-1);
    await vote([victim], YES);
    const part = (members, digest = YES) => partOf(cluster.genesis.committee, round, members, digest);
    sendFrame(cluster, sender, victim, make({ ...setting, part, sender }));
    await cluster.runFor(300);
    return setting.outcomes.map(({ isCertified }) => isCertified);
  };

  test.each([
    ['is taken from anyone', [true], ({ outcomeBy, tree, part }) => outcomeBy(tree.root, [part(range(9))])],
    [
      'may be a split',
      [false],
      ({ outcomeBy, tree, part }) => outcomeBy(tree.root, [part(range(8)), part([8], NO)]),
    ],
    ['needs a quorum', [], ({ outcomeBy, tree, part }) => outcomeBy(tree.root, [part(range(8))])],
    [
      'counts a double voter once',
      [],
      ({ outcomeBy, tree, part }) => outcomeBy(tree.root, [part(range(8)), part([7], NO)]),
    ],
    [
      "needs the collector's signature",
      [],
      ({ outcomeBy, sender, part }) => outcomeBy(sender, [part(range(9))]),
    ],
    [
      'names each digest once',
      [],
      ({ outcomeBy, tree, part }) => outcomeBy(tree.root, [part(range(8)), part([8])]),
    ],
    [
      'is not taken from a collector that names itself',
      [],
      ({ outcomeBy, sender, part }) => outcomeBy(sender, [part(range(9))], sender),
    ],
    [
      'needs valid votes',
      [],
      ({ outcomeBy, tree, part }) => outcomeBy(tree.root, [{ ...part(range(9)), digest: NO }]),
    ],
  ])('%s', async (_, expected, make) => expect(await offer(make)).toEqual(expected));

  test('costs a peer one of its few frames in the round', async () => {
    const { cluster, tree, vote, cryptography, outcomeBy } = committee();
    const [victim, sender] = tree.levels.at(-1);
    await vote([victim], YES);
    const checks = vi.spyOn(cryptography[victim], 'verifyNode');
    const frame = outcomeBy(sender, [partOf(cluster.genesis.committee, round, range(9), YES)]);
    for (let sent = 0; sent <= LIMITS.sharingFrames; sent++) sendFrame(cluster, sender, victim, frame);
    await cluster.runFor(300);
    expect(checks).toHaveBeenCalledTimes(LIMITS.sharingFrames);
  });
});

test('payloads that want no votes hold no place in the pipeline, and a burst of them passes a dead relay', async () => {
  const count = 2 * LIMITS.openSequences;
  const { cluster, tree, leader, deliveries } = votingCluster({ declines: range(13) });
  cluster.crash(tree.childrenOf(tree.root)[0]);
  for (const sequence of range(count)) {
    await cluster.settle(
      leader.disseminate({ ...roundAt(sequence), payload: Buffer.from('news'), unvoted: true }),
    );
    if (sequence === LIMITS.pipelineDepth) expect(cluster.nowMs).toBeLessThan(200);
  }
  await cluster.runFor(10_000);
  expect(deliveries.length).toBe(count * 12);
});

describe('hosts leave a leader', () => {
  const burst = async ({ cluster, tree }, from, count) => {
    for (const sequence of range(count))
      await cluster.settle(
        cluster.overlay(tree.root).disseminate({ ...roundAt(from + sequence), payload: YES, unvoted: true }),
      );
    await cluster.runFor(200);
  };
  const start = () => {
    const setting = committee({ members: 4 });
    const others = range(4).filter((member) => member !== setting.tree.root);
    return { ...setting, others, named: { collector: others[0], share: true } };
  };

  test('that has closed their sequence, which then takes no second payload', async () => {
    const setting = start();
    const { cluster, tree, others, named, vote, told } = setting;
    const frames = [];
    cluster.machine(others[1]).hooks = {
      receive: (from, frame, pass) => (frames.push(frame), pass(from, frame)),
    };
    await burst(setting, 0, 1);
    const first = frames.map((frame) => frameCodec.decode(frame)).find(({ piece }) => piece);
    await burst(setting, 2 ** 40, LIMITS.openSequences);
    await expect(vote(others, NO)).rejects.toMatchObject({ code: 'expired' });
    await vote(others, NO, named);
    await cluster.runFor(3000);
    expect(told(true)).toEqual(others);

    const delivered = vi.fn();
    cluster.overlay(others[1]).on('delivery', delivered);
    sendFrame(cluster, tree.root, others[1], first);
    await cluster.runFor(500);
    expect(delivered).not.toHaveBeenCalled();
  });

  test('that sends more payloads than stay open while they vote', async () => {
    const setting = start();
    const { cluster, others, named, vote, told } = setting;
    await vote(others.slice(0, 2), NO, named);
    await burst(setting, 1, LIMITS.openSequences + 1);
    await vote(others.slice(2), NO, named);
    await cluster.runFor(10_000);
    expect(told(true)).toEqual(others);
  });

  test('whose payload named a dead collector, by naming the leader', async () => {
    const { cluster, tree, others, vote, told } = start();
    await cluster.settle(
      cluster.overlay(tree.root).disseminate({ ...round, payload: YES, collector: others[0] }),
    );
    cluster.crash(others[0]);
    await vote(cluster.running(), YES, { collector: tree.root, share: true });
    await cluster.runFor(5000);
    expect(told(true)).toEqual(cluster.running());
  });
});

test('relays cannot keep back the outcome of a collector whose host is late', async () => {
  const { cluster, tree, vote, told } = committee();
  for (const relay of tree.childrenOf(tree.root))
    cluster.machine(relay).hooks = {
      send: (to, lane, frame, pass) => frameCodec.decode(frame).outcome || pass(to, lane, frame),
    };
  await vote(tree.levels.slice(1).flat(), YES);
  await cluster.runFor(14_000);
  await vote([tree.root], YES);
  await cluster.runFor(30_000);
  expect(told(true)).toEqual(range(13));
});

describe('beside members of release 0.1.0', () => {
  test('a relay whose host has never shared passes no outcome on', async () => {
    const { cluster, tree, outcomeBy, told } = committee();
    const [relay] = tree.childrenOf(tree.root);
    const parts = [partOf(cluster.genesis.committee, round, range(9), YES)];
    sendFrame(cluster, tree.root, relay, outcomeBy(tree.root, parts));
    await cluster.runFor(500);
    expect(told(true)).toEqual([relay]);
  });

  test('what they would pass on decodes, whatever stands in the fields that they do not know', () => {
    const plan = { view: 0, leader: 0, seed: new Uint8Array(), demoted: [], star: false };
    const header = {
      view: 0,
      sequence: 7,
      origin: 0,
      plan,
      root: YES,
      payloadBytes: 1,
      needed: 1,
      total: 1,
      depth: 1,
    };
    const withJunk = (bytes, field) => Buffer.concat([Buffer.of((field << 3) | 2, 1, 0xff), bytes]);
    expect(headerCodec.decode(withJunk(headerCodec.encode(header), 10))?.sequence).toBe(7);
    const frame = frameCodec.encode({ epoch: 0, viewQuery: true });
    for (const field of [11, 12]) expect(frameCodec.decode(withJunk(frame, field))?.viewQuery).toBe(true);
    expect(frameCodec.decode(withJunk(frame, 2))).toBeUndefined();
  });
});
