import { readdirSync } from 'node:fs';

/** The code that safety rests on: whole files, or the named functions and methods of one. */
export const WHOLE = 'whole';

const inSafety = readdirSync(new URL('../../../src/hotstuff/safety', import.meta.url)).filter(
  (name) => name !== 'index.ts',
);

export const TARGETS: Record<string, readonly string[] | typeof WHOLE> = {
  ...Object.fromEntries(inSafety.map((name) => [`src/hotstuff/safety/${name}`, WHOLE])),
  'src/committee/committee.ts': ['constructor', 'isQuorum', 'isBlocking', 'weightOf', 'flags'],
  'src/committee/gate.ts': ['isSatisfied'],
  'src/committee/signer-set.ts': WHOLE,
  'src/committee/threshold.ts': WHOLE,
  'src/crypto/certificate.ts': WHOLE,
  'src/crypto/statements.ts': WHOLE,
  'src/hotstuff/chain/batches.ts': WHOLE,
  'src/hotstuff/chain/block.ts': WHOLE,
  'src/hotstuff/epochs/approvals.ts': ['approve', 'received', 'receivedChange'],
  'src/hotstuff/replica.ts': ['deliver', 'isSamePlan'],
  'src/hotstuff/sync/intake.ts': ['run'],
  'src/hotstuff/sync/log-sync.ts': ['fetchLog', 'fetchBodies', 'fetchSegment', 'skipPruned', 'unlessRefused'],
  'src/hotstuff/sync/requests.ts': ['replied', 'blocks'],
  'src/hotstuff/views/new-views.ts': ['finish'],
  'src/hotstuff/views/pacemaker.ts': ['check', 'sumComplaints'],
  'src/hotstuff/views/views.ts': ['constructor', 'start', 'timedOut', 'proposed', 'follow'],
  'src/node/sidecar/sign-once.ts': WHOLE,
  'src/overlay/dissemination/reassembly.ts': ['add', 'complete', 'decode'],
  'src/overlay/frames/evidence.ts': WHOLE,
  'src/overlay/frames/header.ts': WHOLE,
  'src/overlay/frames/merkle.ts': WHOLE,
  'src/crypto/vote-pool.ts': ['quorum', 'sumUntilValid', 'sum', 'isOwn'],
};

/** Files and folders of quick tests. They use only `test` and `expect`, and no real timers or IO. */
export const TESTS = [
  'test/safety',
  'test/committee/quorum.test.ts',
  'test/committee/signer-set.test.ts',
  'test/node/sign-once.test.ts',
];
