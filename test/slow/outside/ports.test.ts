import { loadMember, tawa } from '../../../src/index.js';
import { once } from 'node:events';
import { appendFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { noise } from '@chainsafe/libp2p-noise';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { createLibp2p } from 'libp2p';
import { expect, onTestFinished, test } from 'vitest';
import { freePorts } from '../../../src/node/home/ports.js';
import { readEpochFiles } from '../../../src/node/offline/read-epoch-files.js';
import { type Cluster, until } from '../../support/cluster.js';
import { accepts, committeeOf, portsOf, rewrite } from './support.js';

/** A later epoch, in which a member has another port. */
function moving(cluster: Cluster, epoch: number, member: number, port: number) {
  const change = (text: string): string =>
    `${text.replace(`:${portsOf(cluster)[member]}`, `:${port}`).replace(/^epoch: .*\n/m, '')}epoch: ${epoch}\n`;
  return readEpochFiles(rewrite(cluster.committeeFile, change, join(cluster.folder, `epoch-${epoch}.yaml`)));
}

async function occupy(port: number) {
  const server = createServer((socket) => socket.destroy()).listen(port, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return server;
}

test('a member of the log follows its port at once, and after a restart with the old port taken', async () => {
  const cluster = await committeeOf({ members: 2 });
  await Promise.all([cluster.start(0), cluster.start(1)]);
  const [port] = (await freePorts(1)) as [number];
  const files = await moving(cluster, 1, 1, port);
  await Promise.all([0, 1].map((member) => cluster.client(member).log.approveEpoch(files)));
  await until('it listens on the new port', () => accepts(port));
  await cluster.client(1).log.submit([Buffer.from('before')]);

  await cluster.kill(1, 'SIGTERM');
  await occupy(portsOf(cluster)[1]!);
  await cluster.start(1);
  expect(await accepts(port)).toBe(true);
  expect(await cluster.client(0).log.submit([Buffer.from('after')])).toHaveLength(1);
});

test('a sidecar keeps the ports of its installed epochs, and tries on for one that is taken', async () => {
  const cluster = await committeeOf({ members: 1, mode: 'overlay' });
  const { output } = await cluster.start(0);
  const [first] = portsOf(cluster) as [number];
  const [port] = (await freePorts(1)) as [number];
  const squatter = await occupy(port);
  await cluster.client(0).overlay.installEpoch(await moving(cluster, 1, 0, port));
  await until('it warns', () => output.stderr.includes(`127.0.0.1:${port}: the port is already in use`));
  await once(squatter.close(), 'close');
  await until('it listens on the new port', () => accepts(port));
  expect(await accepts(first)).toBe(true);
  await cluster.client(0).overlay.installEpoch(await moving(cluster, 2, 0, port));
  await until('the first port is closed', async () => !(await accepts(first)));
});

test('a `listen` of the first port, as keygen writes it, is followed; a forwarded one gets a warning', async () => {
  const cluster = await committeeOf({ members: 1, mode: 'overlay' });
  const [first] = portsOf(cluster) as [number];
  appendFileSync(join(cluster.home(0), 'node.yaml'), `listen: 127.0.0.1:${first}\n`);
  await cluster.start(0);
  const [port, inner] = (await freePorts(2)) as [number, number];
  for (const epoch of [1, 2])
    await cluster.client(0).overlay.installEpoch(await moving(cluster, epoch, 0, port));
  await cluster.kill(0, 'SIGTERM');
  await cluster.start(0);
  expect([await accepts(first), await accepts(port)]).toEqual([true, true]);

  await cluster.kill(0, 'SIGTERM');
  const { output } = await cluster.start(0, '--listen', inner);
  await until('it warns', () => output.stderr.includes('forward the new one, or change listen'));
  expect([await accepts(inner), await accepts(port)]).toEqual([true, false]);
});

test('a member that joined later remembers its first port, to follow a change after a restart', async () => {
  const [cluster, other] = await Promise.all(
    [1, 1].map((members) => committeeOf({ members, mode: 'overlay' })),
  );
  // To `cluster`'s member, the first epoch is one of a stranger's alone.
  const chain = (text: string): string => text.replace(/^chain: .*/m, 'chain: shared');
  for (const { committeeFile } of [cluster!, other!]) rewrite(committeeFile, chain);
  const [first] = portsOf(cluster!) as [number];
  const flags = ['--committee', other!.committeeFile, '--listen', first];
  await cluster!.start(0, ...flags);
  const [port] = (await freePorts(1)) as [number];
  for (const [index, own] of [first, port, port].entries())
    await cluster!.client(0).overlay.installEpoch(await moving(cluster!, index + 1, 0, own));
  await cluster!.kill(0, 'SIGTERM');
  await cluster!.start(0, ...flags);
  expect(await accepts(port)).toBe(true);
});

test('an embedded member follows its port too', async () => {
  const cluster = await committeeOf({ members: 1, mode: 'overlay' });
  const member = await loadMember(cluster.home(0));
  const node = await createLibp2p({
    privateKey: member.privateKey,
    addresses: { listen: member.listenAll },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    services: { tawa: tawa(member) },
  });
  onTestFinished(async () => node.stop());
  const [port] = (await freePorts(1)) as [number];
  await node.services.tawa.installEpoch(await moving(cluster, 1, 0, port));
  await until('it listens on the new port', () => accepts(port));
  await node.stop();
  expect(await accepts(port)).toBe(false);
  await node.start();
  expect(await accepts(port)).toBe(true);
});
