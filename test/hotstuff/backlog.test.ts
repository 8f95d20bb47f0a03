import { expect, test } from 'vitest';
import { claimOf } from '../../src/crypto/index.js';
import { startCluster } from './support.js';

const FORGED = 20;

/** Four members with a deep pipeline, of whom all but the leader are so slow to check that blocks pile up. */
async function startBehind(forge = (certificate) => certificate) {
  const checks = [];
  const cluster = await startCluster({
    members: 4,
    shape: 'star',
    overlay: { depth: 12 },
    hotstuff({ id }, { overlay, cryptography, runtime }) {
      const load = () => [Buffer.from('t')];
      if (id === 0) {
        const aggregate = overlay.aggregate.bind(overlay);
        overlay.aggregate = (round) => {
          const { quorum, closing } = aggregate(round);
          return { quorum, closing: closing.then(forge) };
        };
        return { load };
      }
      const slow = Object.create(cryptography);
      slow.verify = async (committee, claims) => {
        const valid = await cryptography.verify(committee, claims);
        checks.push({ id, valid });
        await new Promise((resolve) => runtime.clock.after(40, resolve));
        return valid;
      };
      return { load, cryptography: slow };
    },
  });
  expect(cluster.leader()).toBe(0);
  return { cluster, checks };
}

test('a member that is behind checks several blocks in one call', async () => {
  const { cluster, checks } = await startBehind();
  expect(await cluster.runToHeight(100)).toBe(true);
  expect(checks.filter(({ id }) => id === 1).length).toBeLessThan(50);
});

test('a forged certificate among waiting blocks is refused, and the blocks before it are not', async () => {
  let genuine;
  const { cluster, checks } = await startBehind((certificate) => {
    if (certificate.round.sequence !== FORGED) return (genuine = certificate);
    return { ...certificate, signature: genuine.signature };
  });
  expect(await cluster.runToHeight(60, 60_000, [1, 2, 3])).toBe(true);

  // Once with the blocks around it, and once alone.
  expect(checks.filter(({ id, valid }) => id === 1 && !valid)).toHaveLength(2);
  const log = cluster.logs[1];
  expect(log.findLast(({ view }) => view === 0).height).toBeGreaterThanOrEqual(FORGED);
  const { committee } = cluster.genesis;
  const claims = log.flatMap(({ closings }) => closings.map((closing) => claimOf(committee, closing)));
  expect(await cluster.settle(cluster.life(1).cryptography.verify(committee, claims))).toBe(true);
});
