// Makes the published figures again: `npm run bench -- [SECTION|GROUP]...`. Each section's output is kept in
// bench/out/SECTION.txt. Simulated figures are the same on any machine; real ones need an idle one.
import { Subprocess } from '../src/bench/processes/subprocess.js';
import { present } from '../src/runtime/index.js';
import { compiled, writeOutput } from './files.js';

type Sections = Record<string, readonly [script: string, ...args: string[]]>;

/** For each section, a script in this folder and its arguments. */
const GROUPS: Record<string, Sections> = {
  simulated: {
    speed: ['speed.js'],
    faults: ['faults.js'],
    patient: ['patient.js'],
    plain: ['plain.js'],
    broadcast: ['broadcast.js'],
    omission: ['omission.js'],
    round: ['round.js'],
    report: ['report.js'],
    topology: ['topology.js'],
  },
  processes: {
    real: ['real.js'],
    costs: ['costs.js'],
    gossipsub: ['gossipsub.js'],
    tc: ['tc.js'],
    sidecar: ['sidecar.js'],
    'sidecar-shaped': ['sidecar.js', '--bandwidth', '25Mbit'],
  },
  campaigns: {
    twins: ['twins.js', '--count', '100000'],
    faulty: ['twins.js', '--faulty'],
    chaos: ['chaos.js'],
    flood: ['flood.js'],
    soak: ['soak.js'],
  },
};
const SECTIONS: Sections = Object.assign({}, ...Object.values(GROUPS));

/** A script exits 2 if it cannot run here, as without root. */
async function run(section: string): Promise<{ status: number | null; line: string }> {
  const [script, ...args] = present(SECTIONS[section]);
  console.log(`\n## ${section}: node ${[`build/bench/${script}`, ...args].join(' ')}\n`);
  const startMs = performance.now();
  const { child, ended } = new Subprocess([compiled(script), ...args], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const chunks: Buffer[] = [];
  child.stdout?.on('data', (chunk) => chunks.push(chunk)).pipe(process.stdout, { end: false });
  await ended;
  const status = child.exitCode;
  if (chunks.length > 0) writeOutput(`${section}.txt`, Buffer.concat(chunks));
  const verdict = status === 0 ? 'done' : status === 2 ? 'could not run' : 'failed, or missed a target';
  return { status, line: `${section}: ${verdict} (${Math.round((performance.now() - startMs) / 1000)} s)` };
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS);
const wanted = new Set(
  names.flatMap((name) => (Object.hasOwn(GROUPS, name) ? Object.keys(present(GROUPS[name])) : name)),
);
if ([...wanted].some((section) => !Object.hasOwn(SECTIONS, section))) {
  const groups = Object.entries(GROUPS).map(
    ([group, sections]) => `  ${group}: ${Object.keys(sections).join(' ')}`,
  );
  console.error(['Usage: npm run bench -- [SECTION|GROUP]...', ...groups].join('\n'));
  process.exit(names.includes('--help') ? 0 : 2);
}

const results = [];
for (const section of wanted) results.push(await run(section));
console.log(`\n${results.map(({ line }) => line).join('\n')}`);
process.exitCode = results.some(({ status }) => status !== 0) ? 1 : 0;
