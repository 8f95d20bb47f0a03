// Installs Tawa outside the checkout, as users do, and checks that it works there. It needs the npm registry.
//
//   node scripts/check-install.js [pack] [git]
//
// Both start from the last commit, in a fresh clone.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const checkout = fileURLToPath(new URL('..', import.meta.url));
const manifest = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
const versions = { ...manifest.dependencies, ...manifest.devDependencies };
const QUIET = ['--no-audit', '--no-fund', '--loglevel=error'];

/** Uses the client and the embedding, and also runs. The expected errors show that no type is `any`. */
const PROGRAM = `
import { type Certificate, connect, loadMember, readEpochFiles, tawa, TawaError } from 'tawa';
import { noise } from '@chainsafe/libp2p-noise';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { createLibp2p } from 'libp2p';

const member = await loadMember('net/member-0');
const node = await createLibp2p({
  privateKey: member.privateKey,
  addresses: { listen: [member.listen] },
  transports: [tcp()],
  connectionEncrypters: [noise()],
  streamMuxers: [yamux()],
  services: { tawa: tawa(member) },
});
const overlay = node.services.tawa;
const round = { epoch: 0, view: 0, sequence: 1, phase: 0 };
await overlay.installEpoch(await readEpochFiles('net/committee.yaml'));
await overlay.vote(round, new Uint8Array(32));
const certificate: Certificate = await overlay.aggregate(round).quorum;
if (!(await overlay.verify(certificate))) throw new Error('The certificate does not verify');
// @ts-expect-error A digest is bytes.
await overlay.vote(round, 'digest').catch(() => {});
await node.stop();

const client = await connect({ home: member.home });
const failure: unknown = await client.status().catch((error: unknown) => error);
if (!(failure instanceof TawaError && failure.code === 'unavailable')) throw new Error('A missing node was not named');
// @ts-expect-error A height is a number.
await client.log.proof('1').catch(() => {});
client.close();
`;

const COMPILER_OPTIONS = {
  strict: true,
  // The types of @libp2p/yamux, which the program imports itself, name `PromiseWithResolvers`.
  target: 'ES2024',
  module: 'NodeNext',
  types: ['node'],
  skipLibCheck: false,
};

function run(folder, command, ...args) {
  return execFileSync(command, args, { cwd: folder, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
}

const SOURCES = {
  pack(clone) {
    run(clone, 'npm', 'ci', ...QUIET);
    return join(clone, run(clone, 'npm', 'pack', '--silent').trim().split('\n').at(-1));
  },
  git: (clone) => `git+${pathToFileURL(clone)}`,
};

function check(name, folder) {
  const [clone, project] = [join(folder, 'clone'), join(folder, 'project')];
  run(folder, 'git', 'clone', '--quiet', checkout, clone);
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), JSON.stringify({ private: true, type: 'module' }));
  const tools = ['typescript', '@types/node'].map((tool) => `${tool}@${versions[tool]}`);
  run(project, 'npm', 'install', ...QUIET, SOURCES[name](clone), ...tools);
  const bin = (command, ...args) => run(project, join(project, 'node_modules/.bin', command), ...args);

  const demo = JSON.parse(bin('tawa', 'demo', '--duration', '2s', '--json'));
  if (demo.bls !== 'blst' || !demo.logsAgree || !(demo.committedTransactions > 0)) {
    throw new Error(`The demo gave ${JSON.stringify(demo)}`);
  }
  writeFileSync(join(project, 'program.ts'), PROGRAM);
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions: COMPILER_OPTIONS }));
  bin('tsc');
  bin('tawa', 'init', 'net', '--members', '1');
  run(project, process.execPath, 'program.js');
  console.log(`${name}: the demo ran on native BLS, and a strict program compiled and ran`);
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SOURCES);
if (!names.every((name) => Object.hasOwn(SOURCES, name))) {
  console.error('Usage: node scripts/check-install.js [pack] [git]');
  process.exit(2);
}
for (const name of names) {
  const folder = mkdtempSync(join(tmpdir(), 'tawa-install-'));
  try {
    check(name, folder);
  } catch (error) {
    console.error(`${name}: ${error.message}\n${error.stdout ?? ''}`);
    process.exitCode = 1;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
