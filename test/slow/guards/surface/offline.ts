/** What the package ships, and what the commands print that need no running member. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { parse } from 'yaml';
import type { Build } from '../../builds.js';
import { describeFields } from './fields.js';
import type { Surface } from './surface.js';

const SCENARIO = `
members: 7
fanout: 2
rtt: 100ms
bandwidth: 10Mbit
block: 32KB
duration: 15s
faults:
  - { at: 3s, crash: leader }
expect: { viewChanges: 0 }
`;

export function describePackage({ folder }: Build): Surface {
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const shipped = ['scenarios', 'topology'].filter((part) => manifest.files.includes(part));
  const subjects = [
    ...Object.keys(manifest.bin).map((name) => `bin ${name}`),
    ...Object.keys(manifest.exports).map((name) => `export ${name}`),
    ...shipped.flatMap((part) => readdirSync(join(folder, part)).map((name) => `file ${part}/${name}`)),
  ];
  return Object.fromEntries(subjects.map((subject) => [`package: ${subject}`, []]));
}

export async function describeOffline({ folder, run, succeed, temporaryFolder }: Build): Promise<Surface> {
  const scratch = temporaryFolder();
  onTestFinished(scratch.remove);
  const json = async (...args: unknown[]) => JSON.parse(await succeed([...args, '--json']));

  const init = await json('init', join(scratch.path, 'net'), '--members', 4);
  const committee = readFileSync(init.committee, 'utf8');
  const formulaFile = join(scratch.path, 'formula.yaml');
  writeFileSync(formulaFile, `${committee}\nquorum: { zone: local, atLeast: 3 }\n`);
  const entry = await succeed(['keygen', join(scratch.path, 'home')]);

  const regions = join(folder, 'topology/six-regions.yaml');
  const plan = (shape: string) =>
    json('topology', 'plan', regions, '--heuristic', 'random', '--shape', shape);
  const links = ['--members', 7, '--rtt', '100ms', '--bandwidth', '10Mbit'];
  const real = ['--real', '--members', 2, '--shape', 'star', '--duration', '2s', '--warmup', '200ms'];

  const scenarioFile = join(scratch.path, 'scenario.yaml');
  writeFileSync(scenarioFile, SCENARIO);
  const failedScenario = await run(['simulate', scenarioFile, '--json']);

  return {
    ...describeFields('tawa init --json', [init]),
    ...describeFields('committee.yaml', [parse(committee)], /\.(version|epoch|settings\.\w+)$/),
    ...describeFields('tawa keygen', [parse(entry)], /\.(name|weight|zone|address)$/),
    ...describeFields('tawa topology plan --json', [await plan('tree'), await plan('striped')], /\.goal$/),
    ...describeFields(
      'tawa topology check --json',
      [await json('topology', 'check', formulaFile)],
      /\.(kind|rule|verdict)$/,
    ),
    ...describeFields(
      'tawa bench --json',
      [await json('bench', ...links)],
      /\.(mode|shape|blockBytes|transactionBytes|commitRule|termBlocks|reshuffle|crashed|seed)$/,
    ),
    ...describeFields(
      'tawa bench --real --json',
      [await json('bench', ...real, ...links.slice(2), '--depth', 2)],
      /\.mode$/,
    ),
    ...describeFields('tawa simulate --json', [JSON.parse(failedScenario.stdout)], /\.(mode|passed|seed)$/),
    'tawa simulate, of a scenario that fails': [`exits ${failedScenario.status}`],
    'tawa, with an unknown flag': [`exits ${(await run(['status', '--nonsense'])).status}`],
    ...describeFields('tawa demo --json', [await json('demo', '--members', 4, '--duration', '4s')]),
  };
}
