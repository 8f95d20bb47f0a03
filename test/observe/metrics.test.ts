import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Chain } from '../../src/simulator/cluster/chain.js';
import { HotStuffCluster } from '../../src/simulator/cluster/hotstuff-cluster.js';
import { busySidecars, observe, peerStatistics, rename, scrape } from './support.js';

const THIRTEEN = { members: 13, fanout: 3, rttMs: 40 };

test('in a healthy committee, every vote is included and no fallback is used', async () => {
  const { cluster, tree, verifications } = busySidecars(THIRTEEN);
  const leader = await observe(cluster, tree.root, { verification: verifications[tree.root] });
  const relay = await observe(cluster, tree.levels[1][0]);
  await cluster.runFor(2490);

  const metrics = await scrape(leader);
  expect(metrics).toMatchObject({
    tawa_payloads_total: 10,
    tawa_payload_bytes_total: 320_000,
    'tawa_votes_total{witness="collector",outcome="included"}': 130,
    'tawa_votes_total{witness="collector",outcome="missing"}': 0,
    'tawa_fallbacks_total{kind="second-chance"}': 0,
    // Two hops down and two up take 80 ms.
    'tawa_round_seconds_bucket{le="0.05",role="collector"}': 0,
    'tawa_round_seconds_bucket{le="0.1",role="collector"}': 10,
    tawa_ready: 1,
    tawa_store_bytes: 4096,
  });
  expect(metrics['tawa_verification_seconds_count{kind="sum"}']).toBeGreaterThanOrEqual(10);
  expect(metrics.tawa_pipeline_depth).toBeGreaterThan(0);
  expect(await scrape(relay)).toMatchObject({ 'tawa_votes_total{witness="relay",outcome="included"}': 40 });
});

test('a dead relay is counted as missing, by name, and its children as using fallbacks', async () => {
  const { cluster, tree } = busySidecars(THIRTEEN);
  const relay = tree.levels[1][0];
  const leader = await observe(cluster, tree.root);
  cluster.crash(relay);
  await cluster.runFor(10_000);

  const metrics = await scrape(leader);
  const rounds = metrics['tawa_round_seconds_count{role="collector"}'];
  expect(rounds).toBeGreaterThan(20);
  expect(Object.entries(metrics).filter(([name]) => name.startsWith('tawa_member_missed'))).toEqual([
    [`tawa_member_missed_votes_total{witness="collector",member="member-${relay}"}`, rounds],
  ]);
  expect(metrics['tawa_fallbacks_total{kind="second-chance"}']).toBeGreaterThan(0);
  expect(metrics['tawa_votes_total{witness="collector",outcome="late"}']).toBeGreaterThan(0);
});

test('under HotStuff a leaf counts commits and view changes, and learns from the log who is missing', async () => {
  const cluster = await HotStuffCluster.start({ members: 7, fanout: 2, rttMs: 20 });
  const { tree } = cluster.overlay(0).status();
  const leaf = tree.levels.at(-1).at(-1);
  const observer = await observe(cluster, leaf);
  cluster.crash(tree.root);
  for (let count = 0; count < 10; count++) {
    await cluster.settle(cluster.submit(leaf, 'four', 'three').committed);
    await cluster.runFor(1000);
  }

  const metrics = await scrape(observer);
  expect(metrics).toMatchObject({
    tawa_committed_transactions_total: 20,
    tawa_committed_blocks_total: cluster.height(leaf),
    tawa_height: cluster.height(leaf),
    'tawa_views_total{cause="timeouts"}': 1,
    tawa_view: 1,
  });
  expect(metrics.tawa_commit_seconds_count).toBeGreaterThanOrEqual(10);
  expect(
    metrics[`tawa_member_missed_votes_total{witness="log",member="member-${tree.root}"}`],
  ).toBeGreaterThan(0);
});

test("peers' figures carry their names as text, and scraping twice counts nothing twice", async () => {
  const name = 'a"} 1\nforged_metric{b="\\';
  const chain = rename(new Chain({ members: 4 }), (member, index) => (index === 1 ? name : member.name));
  const { peers } = chain.genesis.committee;
  const statistics = () => [
    peerStatistics(peers[1], { sentBytes: 700, queuedBytes: 30, roundTripMs: 25 }),
    peerStatistics(peers[2], { connected: false, mismatch: 'another chain' }),
    peerStatistics(peers[3], { connected: false }),
  ];
  const observer = await observe(busySidecars({ chain }).cluster, 0, { transport: { statistics } });
  await scrape(observer);

  const metrics = await scrape(observer);
  const labels = `{member=${JSON.stringify(name)}}`;
  expect(metrics).toMatchObject({
    [`tawa_peer_sent_bytes_total${labels}`]: 700,
    [`tawa_peer_queued_bytes${labels}`]: 30,
    [`tawa_peer_round_trip_seconds${labels}`]: 0.025,
    'tawa_peer_mismatch{member="member-2"}': 1,
  });
  expect(Object.keys(metrics).filter((series) => /^forged|member-3/.test(series))).toEqual([]);
});

test('members that have left leave no series and no marks behind', async () => {
  const { cluster, tree } = busySidecars(THIRTEEN);
  const leader = await observe(cluster, tree.root);
  cluster.crash(12);
  await cluster.runFor(5000);
  expect(Object.keys(await scrape(leader)).join()).toContain('member-12');

  cluster.overlay(tree.root).install(cluster.chain.epoch(1, [0, 1, 2, 3]));
  await cluster.runFor(2000);
  expect(Object.keys(await scrape(leader)).join()).not.toContain('member-12');
  expect(await (await fetch(leader.url)).text()).toContain('The tree of 4 members');
});

test("the operators' guide lists exactly the metrics that a node serves", async () => {
  const { url } = await observe(await HotStuffCluster.start({ members: 4 }), 0);
  const served = (await (await fetch(`${url}metrics`)).text()).match(/(?<=^# TYPE )\w+/gm);
  const listed = readFileSync('docs/monitoring.md', 'utf8').match(/(?<=`)(tawa|process)_\w+(?=`)/g);
  expect(new Set(listed)).toEqual(new Set(served));
});
