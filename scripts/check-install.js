// Installs the last commit outside the checkout, as users do, and checks that it works there. It needs the npm
// registry, and takes about a minute a line, so CI does not run it.
//
//   node scripts/check-install.js [pack] [git] [global] [libp2p] [--node 20,22,24,26]
//
// Without a name it runs all four; a label such as 'libp2p 2' picks one line.
// Other versions of Node come from the npm package `node`.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { COMMITTEE_PROGRAM, FALLBACK_PROGRAM, REFUSED_PROGRAM, STRICT_PROGRAM } from './install/programs.js';
import { Project } from './install/project.js';

const checkout = fileURLToPath(new URL('..', import.meta.url));
const { devDependencies } = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
const TOOLS = ['typescript', '@types/node'].map((tool) => `${tool}@${devDependencies[tool]}`);

const COMPILER_OPTIONS = {
  strict: true,
  // The types of @libp2p/yamux, which the program imports itself, name `PromiseWithResolvers`.
  target: 'ES2024',
  module: 'NodeNext',
  types: ['node'],
};

/** A host's own packages. With `--before`, they are those of a project that was locked on that day. */
const STACK = ['@libp2p/tcp', '@chainsafe/libp2p-noise', '@libp2p/yamux'];
const HOSTS = {
  '3.1.0': ['libp2p@3.1.0', ...STACK, '--before=2025-10-30'],
  '3.2.4': ['libp2p@3.2.4', ...STACK, '--before=2026-05-05'],
  '3.3.11': ['libp2p@3.3.11', ...STACK, '--before=2026-09-03'],
  latest: ['libp2p@3', ...STACK],
};

/** Newer ones depend on p-event 8 and p-retry 8, which declare Node 22. */
const FOR_NODE_20 = ['libp2p@3.2.0', ...STACK, '--before=2026-09-03'];
const NEEDS_NODE_22 = /^p-(event|retry|timeout)@/;

function demand(holds, failure) {
  if (!holds) throw new Error(failure);
}

/** Returns the packages whose engines draw a warning. */
function installCleanly(project, ...args) {
  const warnings = project.install(...args);
  demand(!warnings.includes('ERESOLVE'), `npm found a conflict:\n${warnings}`);
  return [...new Set(warnings.match(/(?<=EBADENGINE +package: ')[^']+/g))];
}

function runDemo(project, tawa = 'tawa') {
  const { stdout, stderr } = project.run(tawa, 'demo', '--duration', '2s', '--json');
  const demo = JSON.parse(stdout);
  demand(demo.bls === 'blst' && demo.logsAgree && demo.committedTransactions > 0, `The demo gave ${stdout}`);
  demand(!/warning|left out/i.test(stderr), `The demo warned:\n${stderr}`);
}

function runStrictProgram(project, skipLibCheck) {
  project.write('program.ts', STRICT_PROGRAM);
  project.write('tsconfig.json', JSON.stringify({ compilerOptions: { ...COMPILER_OPTIONS, skipLibCheck } }));
  project.run('tsc');
  project.run('tawa', 'init', 'net', '--members', '1');
  project.run('node', 'program.js');
}

function checkBesideBlst(project, source) {
  project.install('@chainsafe/blst@2', ...TOOLS);
  const engines = installCleanly(project, source);
  const isNode20 = project.run('node', '--version').stdout.startsWith('v20.');
  const unforeseen = engines.filter((name) => !(isNode20 && NEEDS_NODE_22.test(name)));
  demand(unforeseen.length === 0, `npm warned of the engines of ${unforeseen.join(', ')}`);
  project.run('npm', 'ls', '--all');
  runDemo(project);
  project.runProgram(FALLBACK_PROGRAM);
  runStrictProgram(project, false);
  return `beside blst 2, the demo and a strict program ran; engine warnings: ${engines.join(', ') || 'none'}`;
}

function checkHost(project, packages) {
  project.install(...packages);
  const version = project.versionOf('libp2p');
  const engines = installCleanly(project, tarball(), ...TOOLS);
  demand(project.versionOf('libp2p') === version, `npm replaced libp2p ${version}`);
  demand(packages !== FOR_NODE_20 || engines.length === 0, `npm warned of ${engines.join(', ')}`);
  runStrictProgram(project, true);
  project.run('tawa', 'init', 'four', '--members', '4');
  const { stderr } = project.runProgram(COMMITTEE_PROGRAM);
  demand(stderr === '', `The embedded members warned:\n${stderr}`);
  runDemo(project);
  return `on libp2p ${version}, the example compiled, embedded members certified, and the demo ran`;
}

function checkRefusal(project) {
  project.install('libp2p@2');
  let conflict = '';
  try {
    project.install(tarball());
  } catch (error) {
    conflict = error.message;
  }
  demand(conflict.includes('ERESOLVE'), 'npm took Tawa beside libp2p 2');
  // As a package manager that only warns would leave it: the host on libp2p 2, and Tawa with peers of its own.
  const inner = Project.create(join(project.folder, 'inner'), project.node);
  inner.install(tarball());
  inner.run('tawa', 'init', join(project.folder, 'net'), '--members', '1');
  const program = REFUSED_PROGRAM.replace("'tawa'", "'./inner/node_modules/tawa/dist/index.js'");
  const { stdout } = project.runProgram(program);
  demand(stdout.includes('Tawa needs libp2p'), `libp2p 2 was not refused: ${stdout}`);
  return 'npm and the service both refused it';
}

/** Each name's checks, by their labels. */
const CHECKS = {
  pack: { pack: (project) => checkBesideBlst(project, tarball()) },
  git: { git: (project) => checkBesideBlst(project, `git+${pathToFileURL(clone.folder)}`) },
  global: {
    global(project) {
      installCleanly(project, '--global', `--prefix=${project.folder}`, tarball());
      runDemo(project, join(project.folder, 'bin/tawa'));
      return 'the demo ran';
    },
  },
  libp2p: {
    ...Object.fromEntries(
      Object.entries({ ...HOSTS, 'for Node 20': FOR_NODE_20 }).map(([name, packages]) => [
        `libp2p ${name}`,
        (project) => checkHost(project, packages),
      ]),
    ),
    'libp2p 2': checkRefusal,
  },
};

let packed;
function tarball() {
  if (packed) return packed;
  clone.run('npm', 'ci', '--no-audit', '--no-fund');
  const name = clone.run('npm', 'pack', '--silent').stdout.trim().split('\n').at(-1);
  return (packed = join(clone.folder, name));
}

function installNode(major) {
  const project = Project.create(join(scratch, `node-${major}`));
  project.install(`node@${major}`);
  return join(project.folder, 'node_modules/node/bin/node');
}

const { values, positionals } = parseArgs({ options: { node: { type: 'string' } }, allowPositionals: true });
const all = Object.entries(CHECKS).flatMap(([name, checks]) =>
  Object.entries(checks).map(([label, check]) => ({ name, label, check })),
);
const checksOf = (word) => all.filter(({ name, label }) => word === name || word === label);
const names = positionals.length > 0 ? positionals : Object.keys(CHECKS);
if (!names.every((name) => checksOf(name).length > 0) || !/^\d+(,\d+)*$/.test(values.node ?? '0')) {
  console.error('Usage: node scripts/check-install.js [pack] [git] [global] [libp2p] [--node 20,22,24,26]');
  process.exit(2);
}

const scratch = mkdtempSync(join(tmpdir(), 'tawa-install-'));
const clone = new Project(join(scratch, 'clone'));
try {
  clone.run('git', 'clone', '--quiet', checkout, '.');
  for (const node of values.node?.split(',').map(installNode) ?? [process.execPath]) {
    for (const { label, check } of names.flatMap(checksOf)) {
      const project = Project.create(join(scratch, 'project'), node);
      const heading = `Node ${project.run('node', '--version').stdout.trim()}, ${label}`;
      try {
        console.log(`${heading}: ${check(project)}`);
      } catch (error) {
        console.error(`${heading} FAILED: ${error.message}`);
        process.exitCode = 1;
      }
      rmSync(project.folder, { recursive: true, force: true });
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
