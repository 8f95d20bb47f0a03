/** Requests for a handover, sent to chosen members only, and to and from members that know no signed ones. */
import { expect, test } from 'vitest';
import { statement } from '../../src/crypto/index.js';
import { messageCodec } from '../../src/hotstuff/chain/messages.js';
import { Culprit } from '../../src/simulator/misbehaviours/culprit/culprit.js';
import { commit, startCluster } from '../hotstuff/support.js';

const direct = (body) => ({ epoch: 0, direct: messageCodec.encode({ epoch: 0, ...body }) });

/** Each second two faulty members complain, and one asks a single correct member. Returns why views began. */
async function pester({ isSigned, asksLeader }) {
  const cluster = await startCluster();
  const culprits = [5, 6].map((id) => new Culprit(cluster, id));
  const [asker] = culprits;
  const causes = [];
  await commit(cluster, 1, ['first']);
  cluster.on('view', ({ id, event }) => id === 1 && causes.push(event.cause));
  for (let second = 0; second < 30; second++) {
    const { view, leader } = cluster.hotstuff(1).status();
    const about = (purpose, view) =>
      statement(purpose, asker.committee.chainId, { epoch: 0, view, sequence: 0, phase: 0 });
    for (const culprit of culprits) {
      const signature = await cluster.settle(culprit.life.cryptography.sign(about('timeout', view)));
      const complaint = direct({
        complaint: { view, signature },
        status: { firstHeight: 1, height: 0, view },
      });
      for (let id = 0; id < 5; id++) culprit.send(id, complaint);
    }
    const signature = asker.life.cryptography.signAsNode(about('handover', view + 1));
    const handover = isSigned ? { member: asker.id, view: view + 1, signature } : undefined;
    const witnesses = [0, 1, 2, 3, 4].filter((id) => id !== leader);
    asker.send(asksLeader ? leader : witnesses[second % 4], direct({ wantedView: view + 1, handover }));
    cluster.submit(1, `t${second}`);
    await cluster.runFor(1000);
  }
  return causes;
}

test('nobody blames a leader for an unsigned request that it never got', async () => {
  expect(await pester({ isSigned: false, asksLeader: false })).toEqual([]);
});

test('a signed request reaches the leader through any member, on one ration', async () => {
  expect(await pester({ isSigned: true, asksLeader: false })).toEqual(['handover', 'handover']);
});

test.each([true, false])('asking each leader in turn gains no ration (signed: %s)', async (isSigned) => {
  expect(await pester({ isSigned, asksLeader: true })).toEqual(['handover', 'handover']);
});

test('a member that lost its store gets its handover without signing', async () => {
  const lost = new Set();
  const cluster = await startCluster({ members: 4, hotstuff: ({ id }) => ({ lostStore: lost.has(id) }) });
  const victim = (cluster.leader() + 3) % 4;
  await commit(cluster, cluster.leader(), ['first']);
  cluster.crash(victim);
  cluster.machine(victim).disk.contents.clear();
  lost.add(victim);
  new Culprit(cluster, victim).rewriteSent((frame) => {
    const message = frame.direct && messageCodec.decode(frame.direct);
    return message?.handover ? direct({ ...message, handover: undefined }) : frame;
  });
  await cluster.start([victim]);
  expect(await cluster.runUntil(() => cluster.hotstuff(victim).status().state === 'voting')).toBe(true);
});

test('a forged request moves nobody', async () => {
  const cluster = await startCluster({ members: 4 });
  const forger = new Culprit(cluster, (cluster.leader() + 3) % 4);
  for (const member of [1, 4])
    forger.send(
      cluster.leader(),
      direct({ handover: { member, view: 1, signature: forger.randomBytes(64) } }),
    );
  await cluster.runFor(5000);
  expect(cluster.hotstuff(cluster.leader()).status().view).toBe(0);
});
