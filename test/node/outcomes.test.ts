/** Plain certificates, counting and restarts, through the typed client. The tests build on each other's views. */
import { afterAll, beforeAll, expect, test } from 'vitest';
import { verifyCertificate } from '../../src/index.js';
import { sha256 } from '../../src/runtime/index.js';
import { type Cluster, range, startCluster } from '../support/cluster.js';
import { firstOf } from './support.js';

let cluster: Cluster;
const all = range(4);
const overlay = (member) => cluster.client(member).overlay;
const round = (view, sequence = 0) => ({ epoch: 0, view, sequence, phase: 0 });
const enter = (view, leader, members = all) =>
  Promise.all(members.map((member) => overlay(member).enterView({ epoch: 0, view, leader })));
const vote = (members, at, text, options?) =>
  Promise.all(members.map((member) => overlay(member).vote(at, sha256(text), options)));

beforeAll(async () => {
  cluster = await startCluster({
    members: 4,
    withRelays: true,
    mode: 'overlay',
    init: ['--certificates', 'plain'],
  });
});
afterAll(() => cluster?.stop());

test('a shared certificate comes as an event, and its bitmap alone verifies', async () => {
  expect(await cluster.client(0).epoch()).toMatchObject({ certificates: 'plain' });
  await enter(1, 0);
  await vote([0, 1, 3], round(1), 'yes', { share: true });
  const { certificate } = await firstOf('certificate', overlay(3).subscribeWithOutcomes());
  expect(certificate).toMatchObject({ signers: [0, 1, 3], multiplicities: [1, 1, 1] });
  expect([...certificate.bitmap]).toEqual([0b1011]);
  const withBitmap = (...bytes) => ({
    ...certificate,
    signers: [],
    multiplicities: [],
    bitmap: Uint8Array.from(bytes),
  });
  for (const verify of [
    (one) => overlay(2).verify(one),
    (one) => verifyCertificate(one, cluster.committeeFile),
  ]) {
    const verdicts = [
      withBitmap(0b1011),
      withBitmap(0b1111),
      withBitmap(0b11011),
      { ...certificate, bitmap: Uint8Array.of(0b1111) },
    ];
    expect(await Promise.all(verdicts.map(verify))).toEqual([true, false, false, false]);
  }
});

test('a host that reads the released stream never sees an outcome', async () => {
  await enter(2, 0);
  for await (const { kind, view } of overlay(3).subscribe()) {
    expect(kind).toBe('view');
    if (view === 2) break;
  }
});

test('two votes against two are counted, and each half verifies as a blocking set', async () => {
  await vote([0, 1], round(2), 'yes', { collector: 3 });
  await vote([2, 3], round(2), 'no', { collector: 3 });
  expect((await overlay(3).count(round(2), { collector: 3 })).votes).toHaveLength(2);
  const [{ certificate, weight }] = (await overlay(3).count(round(2), { collector: 3, until: 'blocking' }))
    .votes;
  expect(weight).toBe(2n);
  expect(await overlay(0).verify(certificate)).toBe(false);
  expect(await overlay(0).verify(certificate, { threshold: 'blocking' })).toBe(true);
  expect(await verifyCertificate(certificate, cluster.committeeFile, { threshold: 3n })).toBe(false);
  await expect(overlay(3).count(round(2), { collector: 3, until: 5n })).rejects.toThrow('a weight of 4');
  await expect(overlay(1).count(round(2), { collector: 3 })).rejects.toThrow('Member 3 collects');
  await expect(vote([1], round(2), 'yes', { collector: 4 })).rejects.toMatchObject({ code: 'invalid' });
});

test('a restarted proposer sends the same payload again, which is no evidence against it', async () => {
  await cluster.kill(3);
  await enter(3, 1, [0, 1, 2]);
  const proposal = { ...round(3), payload: Buffer.from('again') };
  await overlay(1).disseminate(proposal);
  await firstOf('delivery', overlay(0).subscribe());
  await cluster.kill(1);
  // In this order, or the proposer's first dial fails and it takes member 3 for down.
  await cluster.start(3);
  await cluster.start(1);
  await enter(3, 1, [3]);
  await overlay(1).disseminate(proposal);
  // Member 3's relay has passed the payload on once already, so only its missing vote shows that it lacks it.
  await vote([0, 1, 2], round(3), 'again');
  for (const member of [1, 3])
    expect(Buffer.from((await firstOf('delivery', overlay(member).subscribe())).payload).toString()).toBe(
      'again',
    );
  for (const member of all) expect(await cluster.client(member).evidence()).toEqual([]);
});

test('a lower view moves nothing, and a view takes another leader without unbinding a vote', async () => {
  await enter(9, 0);
  await vote([2], round(9), 'yes');
  expect(await overlay(2).enterView({ epoch: 0, view: 7, leader: 1 })).toMatchObject({ view: 9, leader: 0 });
  await vote([2], round(7), 'late');
  expect(await overlay(2).enterView({ epoch: 0, view: 9, leader: 3 })).toMatchObject({ view: 9, leader: 3 });
  await expect(vote([2], round(9), 'no')).rejects.toThrow('already signed');
});
