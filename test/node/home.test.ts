import { chmodSync, cpSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parseEpoch } from '../../src/node/api/index.js';
import { credentialsFor } from '../../src/node/grpc/listen.js';
import { formatEndpoint, parseEndpoint, readConfig } from '../../src/node/home/config.js';
import { createLocalCommittee } from '../../src/node/home/create.js';
import { openHomeStore } from '../../src/node/home/home-store.js';
import { listenFor, readHome } from '../../src/node/home/home.js';
import { readKeys } from '../../src/node/home/keys.js';
import { usableSocketPath } from '../../src/node/home/socket.js';
import { TawaError } from '../../src/runtime/index.js';
import { plannedView } from '../../src/topology/index.js';
import { temporaryFolder } from '../support/cluster.js';

const folder = temporaryFolder();
const original = join(folder.path, 'original');
let copies = 0;

beforeAll(() => createLocalCommittee(original, { topology: 2, ports: [7000, 7001] }));
afterAll(folder.remove);

function freshHome(member = 0) {
  const copy = join(folder.path, `copy-${copies++}`);
  cpSync(original, copy, { recursive: true });
  return join(copy, `member-${member}`);
}

function configOf(text: string) {
  const home = join(folder.path, 'config');
  mkdirSync(home, { recursive: true });
  writeFileSync(join(home, 'node.yaml'), text);
  return readConfig(home);
}

async function openAndClose(...args: Parameters<typeof openHomeStore>) {
  const opened = await openHomeStore(...args);
  await opened.store.close();
  return opened;
}

test('secret keys are readable by their owner alone', () => {
  expect(statSync(join(original, 'member-0')).mode & 0o777).toBe(0o700);
  expect(statSync(join(original, 'member-0', 'keys.json')).mode & 0o777).toBe(0o600);
});

test('keys that others can reach are refused, but a mounted Secret is not', () => {
  const path = join(freshHome(), 'keys.json');
  for (const mode of [0o644, 0o640, 0o604, 0o444, 0o620]) {
    chmodSync(path, mode);
    expect(() => readKeys(path)).toThrow('chmod 600');
  }
  for (const mode of [0o600, 0o400, 0o440]) {
    chmodSync(path, mode);
    expect(readKeys(path).nodeSeed).toHaveLength(32);
  }
});

test('no damage to a key file gets its secrets into a message', () => {
  const path = join(freshHome(), 'keys.json');
  const text = readFileSync(path, 'utf8');
  const damaged = fc.tuple(fc.nat(text.length - 3), fc.constantFrom('"', '\\', '"x'));
  const property = fc.property(damaged, ([at, junk]) => {
    writeFileSync(path, text.slice(0, at) + junk + text.slice(at, -3));
    expect(() => readKeys(path)).toThrow(
      new TawaError(
        'invalid',
        `${path}: this is not a key file of the format tawa-keys/1, as \`tawa keygen\` writes it`,
      ),
    );
  });
  fc.assert(property, { seed: 1 });
});

test('node.yaml names the line and the fix of a mistake', () => {
  expect(() => configOf('logLevel: info\nretainBlock: 5\n')).toThrow(
    /node\.yaml:2: .*did you mean "retainBlocks"/,
  );
  expect(() => configOf('\nlisten: 1.2.3.4:99999')).toThrow(/node\.yaml:2: listen: .*host:port/);
});

test('node.yaml takes a memory for payloads that a member can work with', () => {
  expect(configOf('payloadMemory: 256MiB').payloadMemory).toBe(256 << 20);
  for (const size of ['63MiB', '1025MiB', '128'])
    expect(() => configOf(`payloadMemory: ${size}`)).toThrow(
      /node\.yaml:1: payloadMemory: .*from 64MiB to 1024MiB/,
    );
});

test('node.yaml takes ports, sockets and IPv6, and may hold only comments', () => {
  expect(configOf("api: 7100\nhttp: off\nlisten: '[::]:7000'")).toMatchObject({
    api: { host: '127.0.0.1', port: 7100 },
    http: 'off',
    listen: { host: '::', port: 7000 },
  });
  expect(configOf('api: run/host.sock').api).toBe(join(folder.path, 'config/run/host.sock'));
  expect(configOf('# nothing yet\n').logLevel).toBe('info');
});

test('any text is either an address that reads back the same, or a clear refusal', () => {
  const text = fc.string({ unit: fc.constantFrom('1', '70', '.', ':', '[', ']', 'a', ' ', '-', '/') });
  const property = fc.property(text, (given) => {
    let endpoint;
    try {
      endpoint = parseEndpoint(given);
    } catch (error) {
      return void expect(error).toBeInstanceOf(TawaError);
    }
    expect(parseEndpoint(formatEndpoint(endpoint))).toEqual(endpoint);
  });
  fc.assert(property, { seed: 5, numRuns: 2000 });
});

test('a member with a public name listens on every interface, and a local one on loopback alone', () => {
  expect(listenFor('alice.example.org:7000')).toEqual({ host: '0.0.0.0', port: 7000 });
  expect(listenFor('127.0.0.1:7000')).toEqual({ host: '127.0.0.1', port: 7000 });
});

test('an API address beyond loopback needs mutual TLS', () => {
  for (const host of ['0.0.0.0', '::', '127.0.0.1.example.org']) {
    expect(() => credentialsFor({ host, port: 1 }, undefined)).toThrow('needs mutual TLS');
  }
});

test('a socket path that is too long gets a short stand-in of its own', () => {
  const long = join(folder.path, 'x'.repeat(120));
  const [one, other] = [usableSocketPath(join(long, 'a.sock')), usableSocketPath(join(long, 'b.sock'))];
  expect(one.length).toBeLessThan(100);
  expect(one).not.toBe(other);
});

test('a missing store is taken for a lost one, and the loss is remembered until it is overcome', async () => {
  const home = readHome(freshHome());
  rmSync(home.config.store, { recursive: true });
  await expect(openHomeStore(home, 'overlay', {})).rejects.toThrow('--lost-store');
  await openAndClose(home, 'overlay', { lostStore: true });
  const again = await openHomeStore(home, 'overlay', {});
  await again.onRecovered!();
  await again.store.close();
  expect((await openAndClose(home, 'overlay', {})).onRecovered).toBeUndefined();
});

test('a store serves one member, one chain and one mode', async () => {
  const path = freshHome();
  const home = readHome(path);
  await openAndClose(home, 'hotstuff', {});
  await expect(openHomeStore(home, 'overlay', {})).rejects.toThrow('has run with --mode hotstuff');
  const swapped = readHome(path, { keys: join(path, '../member-1/keys.json') });
  await expect(openHomeStore(swapped, 'hotstuff', {})).rejects.toThrow('belongs to other keys');
  const file = home.config.committee;
  writeFileSync(file, readFileSync(file, 'utf8').replace(home.genesis.committee.chain, 'another'));
  await expect(openHomeStore(readHome(path), 'hotstuff', {})).rejects.toThrow('is of the chain');
});

test('a committee file that has changed has its proofs of possession checked', async () => {
  const path = freshHome();
  const { config, genesis } = readHome(path);
  const [own, other] = genesis.committee.members.map(({ possession }) =>
    Buffer.from(possession).toString('hex'),
  );
  writeFileSync(config.committee, readFileSync(config.committee, 'utf8').replace(other!, own!));
  await expect(openHomeStore(readHome(path), 'hotstuff', {})).rejects.toThrow('does not prove possession');
});

test('a new committee has trees of version 2, unless a topology is appended to its file', () => {
  const text = readFileSync(join(original, 'committee.yaml'), 'utf8');
  const epochOf = (edited) => parseEpoch(edited, 'c.yaml', () => 'zones: { a: { members: 2 } }');
  const withVersion = (line) => text.replace('defaultTopologyVersion: 2', line);
  const released = withVersion('');
  expect(epochOf(text).topology).toEqual({ ...epochOf(released).topology, version: 2, shape: 'star' });
  expect(epochOf(withVersion('defaultTopologyVersion: "2"')).hash).toEqual(epochOf(text).hash);
  expect(epochOf(withVersion('defaultTopologyVersion: 1')).hash).toEqual(epochOf(released).hash);
  expect(epochOf(text).hash).not.toEqual(epochOf(released).hash);
  expect(epochOf(`${text}topology: a.yaml`).hash).toEqual(epochOf(`${released}topology: a.yaml`).hash);
  expect(() => epochOf(withVersion('defaultTopologyVersion: 3'))).toThrow(
    /c.yaml:\d+: defaultTopologyVersion: expected 1 or 2/,
  );
});

test.each([
  [4, 1],
  [6, 1],
  [7, 2],
])('a new committee of %i has trees of height %i, and of 2 under version 1', async (members, height) => {
  const ports = Array.from({ length: members }, (_port, member) => 7000 + member);
  const { committeeFile } = await createLocalCommittee(join(folder.path, `of-${members}`), {
    topology: members,
    ports,
  });
  const text = readFileSync(committeeFile, 'utf8');
  const heightOf = (edited) => {
    const { schedule } = parseEpoch(edited, 'c.yaml', () => '');
    const tree = schedule.treeFor(plannedView(schedule, 0));
    return tree.heightOf(tree.root);
  };
  expect(heightOf(text)).toBe(height);
  expect(heightOf(text.replace('defaultTopologyVersion: 2', ''))).toBe(2);
});
