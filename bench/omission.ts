// How often a colluding tenth of 111 members omits one victim's vote, and no other, from a closing certificate.
// The overlay runs unchanged at correct members. An omission by a colluding collector counts only if a correct
// member accepts the certificate that it forges.
import type { Certificate } from '../src/crypto/index.js';
import { NO_BYTES, present, seededRandom, sha256, shuffled } from '../src/runtime/index.js';
import { Chain, OverlayCluster, type OverlayClusterInit } from '../src/simulator/index.js';
import type { Shape } from '../src/topology/index.js';
import { Omitters } from './omitters.js';
import { experiment, HUNDRED, type Sheet } from './sheet.js';

type PlanOf = (count: number) => { view: number; sequence: number; shuffle: Uint8Array; collector?: number };
type Omissions = Record<'rounds' | 'byColluder' | 'byCorrect', number>;

const MEMBERS = 111;
const COLLUDERS = 11;
const PAYLOAD = new Uint8Array(HUNDRED.blockBytes);
const DIGEST = sha256(PAYLOAD);
/** When a colluding collector sends its own second chances: as the payload leaves it, and as the sums come in. */
const ASK_AFTER_MS = [250, 500, 1000, 3000];
const ROUND_MS = 8000;

/** Plays one round for each of `views`, with colluders and a victim drawn by the seed. Returns the omissions. */
async function play(
  chain: Chain,
  seed: number,
  views: number,
  planOf: PlanOf,
  colluder?: number,
): Promise<Omissions> {
  const { schedule } = chain.genesis;
  const random = seededRandom(`omission ${seed}`);
  const others = shuffled([...chain.roster.keys()], random).filter((member) => member !== colluder);
  const victim = present(others.pop());
  const colluders = new Set([...(colluder === undefined ? [] : [colluder]), ...others].slice(0, COLLUDERS));
  let closing: Promise<Certificate> | undefined;
  const host: OverlayClusterInit['host'] = (overlay, { member }) =>
    overlay.on('delivery', ({ round, plan }) => {
      if (plan.leader === member) closing = overlay.aggregate(round).closing;
      overlay.vote(round, DIGEST).catch((error) => cluster.time.abort(error));
    });
  const cluster: OverlayCluster = new OverlayCluster({ chain, seed, host });
  const omitters = new Omitters(cluster, colluders, victim);

  const omissions = { rounds: views, byColluder: 0, byCorrect: 0 };
  for (let count = 0; count < views; count++) {
    const { view, sequence, shuffle, collector } = planOf(count);
    const plan = { view, leader: schedule.leaderOf(view), seed: shuffle, demoted: [], star: false };
    const round = { epoch: 0, view, sequence, phase: 0 };
    const tree = schedule.treeFor(
      collector === undefined ? plan : { ...plan, view: view + 1, leader: collector },
    );
    for (const overlay of cluster.overlays) overlay.enterView({ epoch: 0, ...plan });
    const starve = colluders.has(tree.root) || random.below(2) === 0;
    omitters.begin({ round, proposer: plan.leader, tree, starve });
    await cluster.settle(cluster.overlay(plan.leader).disseminate({ ...round, payload: PAYLOAD, collector }));
    for (const afterMs of ASK_AFTER_MS) cluster.at(cluster.nowMs + afterMs, () => omitters.askEveryone());
    await cluster.runFor(ROUND_MS);

    const certificate = omitters.collects ? omitters.forge(DIGEST) : await cluster.settle(present(closing));
    if (certificate.signers.has(victim)) continue;
    if (!omitters.collects) omissions.byCorrect++;
    else if (certificate.signers.size === MEMBERS - 1) {
      if (!(await cluster.settle(cluster.overlay(victim).verify([certificate]))))
        throw new Error('A forgery is invalid');
      omissions.byColluder++;
    }
  }
  return omissions;
}

/** Each view has one block and a fresh shuffle, and the next leader collects. Every member leads once in a lap. */
async function rotating(sheet: Sheet, shape: Shape, laps: number): Promise<void> {
  const chain = new Chain({ ...HUNDRED, members: MEMBERS, shape });
  const runs = await sheet.eachSeed((seed) =>
    sheet.progress.step(`${shape}, seed ${seed}`, () =>
      play(chain, seed, laps * MEMBERS, (view) => ({
        view,
        sequence: 0,
        shuffle: sha256(`beacon ${seed} ${view}`),
        collector: chain.genesis.schedule.leaderOf(view + 1),
      })),
    ),
  );
  const name = `${shape}, one block for each leader, ${runs.length * laps * MEMBERS} rounds`;
  sheet.add(
    `${name}: victim omitted, %`,
    runs.map((run) => (100 * (run.byColluder + run.byCorrect)) / run.rounds),
  );
  sheet.add(
    `${name}: of those, under a correct collector`,
    runs.reduce((sum, run) => sum + run.byCorrect, 0),
  );
}

/** A stable leader keeps its tree, so each draw of colluders decides nearly all of its rounds alike. */
async function stable(sheet: Sheet): Promise<void> {
  const chain = new Chain({ ...HUNDRED, members: MEMBERS });
  const [draws, rounds] = [20 * sheet.seeds.length, 4];
  const planOf: PlanOf = (sequence) => ({ view: 0, sequence, shuffle: NO_BYTES });
  const omitted = await sheet.progress.step('a stable, colluding leader', async (onProgress) => {
    let count = 0;
    for (let draw = 0; draw < draws; draw++) {
      count += (await play(chain, draw, rounds, planOf, chain.genesis.schedule.leaderOf(0))).byColluder;
      onProgress(draw / draws);
    }
    return (100 * count) / (draws * rounds);
  });
  sheet.add(`tree, a stable leader that colludes, ${draws} draws: victim omitted, %`, omitted);
  sheet.add(
    'tree, a stable leader, weighed by the chance that it colludes: victim omitted, %',
    (omitted * COLLUDERS) / MEMBERS,
  );
}

await experiment('omission', {
  tree: (sheet) => rotating(sheet, 'tree', 5),
  star: (sheet) => rotating(sheet, 'star', 1),
  stable,
});
