// What gRPC costs: the same host, with 32 KB payloads, beside a sidecar and with the overlay in its own process.
// Every member runs on this machine with real keys, sockets and disk syncs. Without --bandwidth the CPU sets the
// pace, which is the case in which gRPC costs the most. With it, `tc tbf` limits each uplink, which needs root.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { program } from 'commander';
import { Subprocess } from '../src/bench/processes/subprocess.js';
import { parseBitsPerSecond } from '../src/input/index.js';
import { createLocalCommittee } from '../src/node/home/create.js';
import { freePorts } from '../src/node/home/ports.js';
import { present } from '../src/runtime/index.js';
import { sum } from '../src/topology/index.js';
import { compiled } from './files.js';
import { wholeNumber } from './lab/command.js';
import { Namespaces, requireNamespaces } from './lab/namespaces.js';
import type { HostCalls, Role } from './sidecar-host.js';

type Run = Record<'rate' | 'cpuMs', number>;

const PAYLOAD_BYTES = 32_000;

/** The processes of one member. */
const SETUPS: Record<string, readonly Role[]> = {
  'embedded in libp2p': ['embedded'],
  "inside the sidecar's process": ['inside'],
  'through gRPC': ['sidecar', 'host'],
};

const { members, seconds, repeats, bandwidth } = program
  .option('--members <n>', 'the size of the committee', wholeNumber(1, 250), 7)
  .option('--seconds <n>', 'of each run', wholeNumber(1), 10)
  .option('--repeats <n>', 'runs of each setup', wholeNumber(1), 3)
  .option('--bandwidth <rate>', "each member's uplink, such as 25Mbit")
  .parse()
  .opts<{ members: number; seconds: number; repeats: number; bandwidth?: string }>();

if (bandwidth) requireNamespaces();

async function measure(roles: readonly Role[]): Promise<Run> {
  const folder = mkdtempSync(join(tmpdir(), 'tawa-bench-'));
  const children: { member: number; home: string; role: Role; child: Subprocess<HostCalls> }[] = [];
  const network = bandwidth ? await Namespaces.create(members) : undefined;
  const sample = async (): Promise<Record<'rounds' | 'cpuMs' | 'atMs', number>> => {
    const samples = await Promise.all(children.map(({ child }) => child.call('sample')));
    const total = (field: 'rounds' | 'cpuMs'): number => sum(samples.map((one) => one[field]));
    return { rounds: total('rounds'), cpuMs: total('cpuMs'), atMs: performance.now() };
  };
  try {
    const ports = await freePorts(members);
    const { homes, committeeFile } = await createLocalCommittee(folder, { topology: members, ports });
    network?.moveIn(committeeFile);
    for (const [member, home] of homes.entries()) {
      if (bandwidth) network?.limitUplink(member, parseBitsPerSecond(bandwidth));
      for (const role of roles) {
        const options = { prefix: network?.prefixOf(member), serves: true };
        children.push({ member, home, role, child: new Subprocess([compiled('sidecar-host.js')], options) });
      }
    }
    await Promise.all(children.map(({ child, role, home }) => child.call('open', { role, home })));
    for (const { child, member } of children.filter(({ role }) => role !== 'sidecar').reverse())
      await child.call('host', { leads: member === 0, payloadBytes: PAYLOAD_BYTES });
    // As long again to warm up: the compiler's own work would count as gRPC's.
    await sleep(seconds * 1000);
    const before = await sample();
    await sleep(seconds * 1000);
    const after = await sample();
    const rounds = after.rounds - before.rounds;
    return {
      rate: (1000 * rounds) / (after.atMs - before.atMs),
      cpuMs: (after.cpuMs - before.cpuMs) / rounds / members,
    };
  } finally {
    await Promise.all(children.map(({ child }) => child.kill()));
    network?.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

const runs: (Run & { name: string })[] = [];
for (let repeat = 0; repeat < repeats; repeat++) {
  for (const [name, roles] of Object.entries(SETUPS)) {
    const run = await measure(roles);
    runs.push({ name, ...run });
    console.error(`${name}: ${run.rate.toFixed(1)} rounds/s`);
  }
}

const median = (name: string, field: keyof Run): number =>
  present(runs.flatMap((run) => (run.name === name ? run[field] : [])).sort((a, b) => a - b)[repeats >> 1]);
console.log(
  `| Host (real, ${members} members, ${bandwidth ?? 'unshaped'}) | Rounds/s | CPU ms per member and round | gRPC keeps |`,
);
console.log('| --- | --- | --- | --- |');
for (const name of Object.keys(SETUPS)) {
  const [rate, cpuMs] = [median(name, 'rate'), median(name, 'cpuMs')];
  const share = (100 * median('through gRPC', 'rate')) / rate;
  console.log(
    `| ${name} | ${rate.toFixed(1)} | ${cpuMs.toFixed(2)} | ${name === 'through gRPC' ? '' : `${share.toFixed(0)}%`} |`,
  );
}
