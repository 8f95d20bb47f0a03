// What gRPC costs: the same host, with 32 KB payloads, beside a sidecar and with the overlay in its own process.
// Every member runs on this machine with real keys, sockets and disk syncs. Without --bandwidth the CPU sets the
// pace, which is the case in which gRPC costs the most. With it, `tc tbf` limits each uplink, which needs root.
//
//   node bench/sidecar.js [--members 7] [--seconds 10] [--repeats 3] [--bandwidth 25Mbit]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { parseBitsPerSecond } from '../dist/input/index.js';
import { createLocalCommittee } from '../dist/node/home/create.js';
import { freePorts } from '../dist/node/home/ports.js';
import { Namespaces, requireNamespaces } from './lab/namespaces.js';

const PAYLOAD_BYTES = 32_000;
const HOST = fileURLToPath(new URL('sidecar-host.js', import.meta.url));

/** The processes of one member. */
const SETUPS = {
  'embedded in libp2p': ['embedded'],
  "inside the sidecar's process": ['inside'],
  'through gRPC': ['sidecar', 'host'],
};

const number = (fallback) => ({ type: 'string', default: String(fallback) });
const { values } = parseArgs({
  options: { members: number(7), seconds: number(10), repeats: number(3), bandwidth: { type: 'string' } },
});
const [members, seconds, repeats] = [values.members, values.seconds, values.repeats].map(Number);

if (values.bandwidth) requireNamespaces();

/** Moves each member into a namespace of its own, behind a limited uplink. */
async function shape(committeeFile) {
  const network = await Namespaces.create(members);
  let member = 0;
  const move = () => {
    network.limitUplink(member, parseBitsPerSecond(values.bandwidth));
    return network.hostOf(member++);
  };
  writeFileSync(committeeFile, readFileSync(committeeFile, 'utf8').replaceAll('127.0.0.1', move));
  return network;
}

async function measure(roles) {
  const folder = mkdtempSync(join(tmpdir(), 'tawa-bench-'));
  const children = [];
  let network;
  const heard = async (child) => {
    const [message] = await Promise.race([once(child, 'message'), child.ended]);
    if (child.exitCode !== null || child.signalCode !== null) throw new Error('A process has ended');
    return message;
  };
  const sample = async () => {
    for (const child of children) child.send('sample');
    const samples = await Promise.all(children.map(heard));
    const total = (field) => samples.reduce((sum, one) => sum + one[field], 0);
    return { rounds: total('rounds'), cpuMs: total('cpuMs'), atMs: performance.now() };
  };
  try {
    const { homes, committeeFile } = await createLocalCommittee(folder, {
      topology: members,
      ports: await freePorts(members),
    });
    if (values.bandwidth) network = await shape(committeeFile);
    for (const [member, home] of homes.entries()) {
      for (const role of roles) {
        const [command, ...args] = [
          ...(network?.prefixOf(member) ?? []),
          process.execPath,
          HOST,
          role,
          home,
          PAYLOAD_BYTES,
        ];
        const child = spawn(command, args, { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
        children.push(Object.assign(child, { ended: once(child, 'exit') }));
      }
    }
    await Promise.all(children.map(heard));
    children.forEach((child, at) => child.send({ leads: at < roles.length }));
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
    for (const child of children) child.kill('SIGKILL');
    await Promise.all(children.map((child) => child.ended));
    network?.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

const runs = Object.fromEntries(Object.keys(SETUPS).map((name) => [name, []]));
for (let repeat = 0; repeat < repeats; repeat++) {
  for (const [name, roles] of Object.entries(SETUPS)) {
    runs[name].push(await measure(roles));
    console.error(`${name}: ${runs[name].at(-1).rate.toFixed(1)} rounds/s`);
  }
}

const median = (name, field) => runs[name].map((run) => run[field]).sort((a, b) => a - b)[repeats >> 1];
console.log(
  `| Host (real, ${members} members, ${values.bandwidth ?? 'unshaped'}) | Rounds/s | CPU ms per member and round | gRPC keeps |`,
);
console.log('| --- | --- | --- | --- |');
for (const name of Object.keys(SETUPS)) {
  const [rate, cpuMs] = [median(name, 'rate'), median(name, 'cpuMs')];
  const share = (100 * median('through gRPC', 'rate')) / rate;
  console.log(
    `| ${name} | ${rate.toFixed(1)} | ${cpuMs.toFixed(2)} | ${name === 'through gRPC' ? '' : `${share.toFixed(0)}%`} |`,
  );
}
