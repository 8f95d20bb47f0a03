import { expect, test } from 'vitest';
import { sha256 } from '../../../src/runtime/index.js';
import { loadRelease } from '../builds.js';
import { type Certified, Hosts } from './hosts.js';
import { MixedCommittee } from './mixed-committee.js';

/** The leader, the relay and its leaf, if the relay added that leaf's vote: a vote by fallback stands only once. */
function pathOf({ tree, certificate }: Certified) {
  const leaf = tree.parents.findIndex((parent) => parent !== null && parent !== tree.leader);
  const isRelayed = certificate.multiplicities[certificate.signers.indexOf(leaf)] === 2;
  return isRelayed ? [tree.leader, tree.parents[leaf]!, leaf] : [];
}

/** With two members of each build, these are all that a path can be. */
const MIXED_PATHS = [
  'old old new',
  'old new old',
  'old new new',
  'new old old',
  'new old new',
  'new new old',
];

test.for(['tree', 'striped'])('sidecars upgrade one at a time under their hosts: %s', async (shape) => {
  const committee = await MixedCommittee.start(await loadRelease(), 'overlay', shape);
  const hosts = new Hosts(committee);
  const codesOf = (members: readonly number[]) => members.map((member) => committee.codeOf(member)).join(' ');
  const isFull = ({ certificate }: Certified) => certificate.signers.length === 4;
  const fullRoundOf = (leader: number) =>
    hosts.next(`all vote under member ${leader}`, (round) => round.tree.leader === leader && isFull(round));
  const expectValid = async ({ certificate }: Certified) => {
    for (const member of committee.running) {
      expect(await committee.clients[member]!.overlay.verify(certificate)).toBe(true);
    }
  };
  const quorums: string[] = [];

  for (const member of committee.members) {
    const before = await fullRoundOf(member);
    await committee.upgrade(member, async () => {
      const round = await hosts.next(`the others certify without member ${member}`, () => true);
      quorums.push(codesOf(round.certificate.signers));
      await expectValid(round);
    });

    // What the released code signed binds the present code.
    const { overlay } = committee.clients[member]!;
    const { round } = before.certificate;
    await expect(overlay.vote(round, sha256('rival'))).rejects.toThrow('already signed another vote');
    await expect(overlay.disseminate({ ...round, payload: Buffer.from('rival') })).rejects.toThrow(
      'already signed another payload',
    );
    await expectValid(before);
    await expectValid(await fullRoundOf(member));
    if (member !== 1) continue;

    const relayed = MIXED_PATHS.map((path) =>
      hosts.next(
        `a vote climbs the path ${path}`,
        (round) => isFull(round) && codesOf(pathOf(round)) === path,
      ),
    );
    for (const round of await Promise.all(relayed)) await expectValid(round);
  }
  await hosts.stop();

  expect(quorums).toEqual(['old old old', 'new old old', 'new new old', 'new new new']);
  expect(hosts.garbledViews).toEqual([]);
  expect(await committee.evidence()).toEqual([]);
});
