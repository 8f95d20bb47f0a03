/** Real members in a network namespace of their own, with its own name server, /etc/hosts and search domain. */
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { start } from '../../examples/support.js';
import { type Cluster, MAIN, until } from '../../support/cluster.js';
import { committeeOf, logOf, portsOf, rewrite } from './support.js';

const DIST = new URL('../../../dist/', import.meta.url).href;
const UNSHARE = ['--map-root-user', '--net', '--mount', 'sh', '-ec'];
const NETWORK = `
  ip link set lo up
  ip address add 198.51.100.1/32 dev lo
  ip link add name near type veth peer name far
  ip link set near up
  ip link set far up
  ip address add 2001:db8::1/64 dev near nodad
  ip neighbour add 2001:db8::2 lladdr 02:00:00:00:00:02 dev near`;
const FILES = {
  // A dead name hangs for longer than any test waits.
  'resolv.conf': 'nameserver 127.0.0.1\nsearch corp.test\noptions timeout:30 attempts:5\n',
  hosts: '127.0.0.1 localhost listed\n::1 localhost\n',
  'nsswitch.conf': 'hosts: files dns\n',
  'gai.conf': 'precedence 2001:db8::/32 100\nprecedence ::/0 10\nlabel ::/0 1\n',
};
const mounts = (folder: string): string[] =>
  Object.keys(FILES).map((name) => `mount --bind '${join(folder, name)}' /etc/${name}`);
const CAN_ISOLATE =
  spawnSync('unshare', [...UNSHARE, [NETWORK, ...mounts('/etc'), 'nsenter --version'].join('\n')]).status ===
  0;

/** Gives the members these hosts, and returns how to run Node in the namespace. */
async function isolate(cluster: Cluster, hosts: readonly string[]) {
  const ports = portsOf(cluster);
  let member = 0;
  rewrite(cluster.committeeFile, (text) =>
    text.replace(/address: .*/g, () => `address: '${hosts[member]}:${ports[member++]}'`),
  );
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(cluster.folder, name), text);
  const script = [NETWORK, ...mounts(cluster.folder), 'exec "$0" "$1"'].join('\n');
  const program = fileURLToPath(new URL('resolver.js', import.meta.url));
  const resolver = start('unshare', [...UNSHARE, script, process.execPath, program]);
  await until('the name server runs', () => resolver.lines().includes('ready'));
  const enter = [`--target=${resolver.child.pid}`, '--user', '--net', '--mount', '--preserve-credentials'];
  const node = (...args: string[]) => start('nsenter', [...enter, process.execPath, ...args]);
  const startMember = async (index: number, ...flags: string[]) => {
    const running = node(MAIN, 'node', '--home', cluster.home(index), '--log-level=debug', ...flags);
    await until(`member ${index} has started`, () => {
      expect(running.child.exitCode).toBeNull();
      return logOf(running).some(({ msg }) => msg === 'started');
    });
    return running;
  };
  /** The outcome of a dial to each address, all at once. */
  const reach = async (...addresses: string[]): Promise<string[]> => {
    const probe = node(
      '--input-type=module',
      '--eval',
      `import { once } from 'node:events';
       import { connect } from 'node:net';
       import { parseAddress } from '${DIST}committee/index.js';
       import { Route } from '${DIST}network/addresses/reach.js';
       const open = (to, signal, socket = connect(to)) => once(socket, 'connect', { signal }).finally(() => socket.destroy());
       const one = (text) => new Route()
         .connect(parseAddress(text), AbortSignal.timeout(60_000), (to, signal) => open(to, signal))
         .then(() => 'open', ({ kind }) => kind);
       console.log((await Promise.all(process.argv.slice(1).map(one))).join('\\n'));`,
      ...addresses,
    );
    expect(await probe.ended).toBe(0);
    return probe.lines();
  };
  return { ports, resolver, startMember, reach };
}

describe.skipIf(!CAN_ISOLATE)('where namespaces can be made', () => {
  test('dead names hold up neither live peers, however those are named, nor the exit', async () => {
    const live = ['live', 'listed', 'six', 'dual'];
    const dead = [0, 1, 2, 3, 4, 5].map((number) => `dead-${number}.test`);
    const hosts = ['127.0.0.1', ...dead, 'missing.test', ...live];
    const cluster = await committeeOf({ members: hosts.length });
    rewrite(cluster.committeeFile, (text) =>
      text.replace(
        /^defaultTopologyVersion: .*/m,
        `topology: { shape: star, zones: { local: { members: ${hosts.length} } } }`,
      ),
    );
    const { resolver, startMember } = await isolate(cluster, hosts);
    // Nobody can dial the leader, so every connection is of its own making.
    const leader = await startMember(0, '--listen=127.0.0.1:0');
    await until('all dead names hang at once', () => dead.every((name) => resolver.lines().includes(name)));
    const hasLogged = (host: string, text: string): boolean =>
      leader.output.stderr.split('\n').some((line) => line.includes(`"${host}:`) && line.includes(text));
    await Promise.all(live.map((host) => startMember(hosts.indexOf(host))));
    for (const host of live) await until(`${host} is reached`, () => hasLogged(host, 'connected to a peer'));
    await until('the missing name is named', () => hasLogged('missing.test', 'its name was not found'));
    await until('a dead name is named', () => hasLogged(dead[0]!, 'the lookup of its name got no answer'));

    const { pid } = leader.child;
    const helper = Number(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'));
    expect(helper).toBeGreaterThan(0);
    leader.child.kill('SIGTERM');
    await until('the leader has ended', () => leader.child.exitCode === 0, 30_000);
    const isGone = (): boolean =>
      /^Z?$/.test(
        spawnSync('ps', ['-o', 'state=', '-p', `${helper}`])
          .stdout.toString()
          .trim(),
      );
    await until('its lookups have ended', isGone, 30_000);
  });

  test('a member listens in both families, by default and for a wildcard or a name', async () => {
    const cluster = await committeeOf({ members: 3 });
    const { ports, startMember, reach } = await isolate(cluster, ['live', 'localhost', '[2001:db8::1]']);
    await Promise.all([
      startMember(0, '--http=[::]:7200'),
      startMember(1),
      startMember(2, `--listen=[::]:${ports[2]}`),
    ]);
    const both = [...ports, 7200].flatMap((port) => [`127.0.0.1:${port}`, `[::1]:${port}`]);
    expect(await reach(...both)).toEqual(both.map(() => 'open'));
    expect(await reach(`198.51.100.1:${ports[1]}`, '192.0.2.1:7000', 'missing.test:7000')).toEqual([
      'refused',
      'no-route',
      'name-not-found',
    ]);
  });
});
