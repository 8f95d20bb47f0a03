import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect as dial, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import * as grpc from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { describe, expect, onTestFinished, test } from 'vitest';
import { connect } from '../../../src/node/client.js';
import { type Cluster, launch, run, succeed, until } from '../../support/cluster.js';
import { committeeOf, logOf } from './support.js';

async function startWithPort(cluster: Cluster) {
  const node = await cluster.start(0, '--api', '127.0.0.1:0');
  const started = await until('the port is logged', () => logOf(node).find(({ msg }) => msg === 'started'));
  return { node, address: String(started.api).split(' ')[0]! };
}

/** A node under mutual TLS. Each certificate signs itself; the node trusts `client`. */
async function startWithTls() {
  const cluster = await committeeOf({ members: 1 });
  const at = (file: string): string => join(cluster.home(0), file);
  for (const name of ['server', 'renewed', 'client', 'stranger']) {
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=${name}`;
    const files = `-addext subjectAltName=IP:127.0.0.1 -keyout ${name}.key -out ${name}.crt`;
    execFileSync('openssl', `${request} ${files}`.split(' '), { cwd: at('.'), stdio: 'ignore' });
  }
  copyFileSync(at('server.crt'), at('api.crt'));
  copyFileSync(at('server.key'), at('api.key'));
  copyFileSync(at('client.crt'), at('clients.crt'));
  appendFileSync(at('node.yaml'), 'tls: { certificate: api.crt, key: api.key, authority: clients.crt }\n');
  const flags = (own: string, authority = 'server'): string[] => [
    ...['--tls-certificate', at(`${own}.crt`), '--tls-key', at(`${own}.key`)],
    ...['--tls-authority', at(`${authority}.crt`)],
  ];
  const tls = (own: string, authority = 'server') => ({
    certificate: readFileSync(at(`${own}.crt`)),
    key: readFileSync(at(`${own}.key`)),
    authority: readFileSync(at(`${authority}.crt`)),
  });
  return { cluster, at, flags, tls, ...(await startWithPort(cluster)) };
}

async function statusAt(target: Parameters<typeof connect>[0]) {
  const client = await connect(target);
  return client.status().finally(client.close);
}

describe.skipIf(spawnSync('openssl', ['version']).status !== 0)('with certificates from openssl', () => {
  test('the commands reach a node at an IP address, whatever TAWA_HOME says', async () => {
    const { cluster, address, flags } = await startWithTls();
    const remote = ['--address', address, ...flags('client')];
    await cluster.client(0).log.submit([Buffer.from('hello')]);
    const logged = await launch(['log', ...remote], { env: { TAWA_HOME: '/nowhere' } }).ended;
    // Node warns of an IP address as a server's name, where it does not yet refuse it.
    expect(logged).toEqual({ status: 0, stdout: 'hello\n', stderr: '' });
    expect(await succeed(['proof', '--height', 1, ...remote])).toBe(
      await succeed(['proof', '--height', 1, '--home', cluster.home(0)]),
    );
    expect(await succeed(['evidence', ...remote])).toContain('no evidence');
  });

  test('each failure of TLS is named', async () => {
    const { address, at, flags, tls } = await startWithTls();
    const refused = await run(['log', '--address', address, ...flags('stranger')]);
    expect(refused.status).toBe(1);
    expect(refused.stderr).toContain(`the node at ${address} refused this client's certificate`);
    await expect(statusAt({ address })).rejects.toThrow('if it uses TLS, this client needs a certificate');
    await expect(statusAt({ address, tls: tls('client', 'stranger') })).rejects.toThrow(
      /has a certificate that this client refuses: self.signed/,
    );
    const byName = { address: address.replace('127.0.0.1', 'localhost'), tls: tls('client') };
    await expect(statusAt(byName)).rejects.toThrow(/has a certificate that this client refuses: Hostname/);
    await expect(connect({ address, tls: { ...tls('client'), key: 'junk' } })).rejects.toMatchObject({
      code: 'invalid',
    });
    const mixed = await run(['log', '--address', address, ...flags('client'), '--tls-key', at('server.key')]);
    expect(mixed).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('not a certificate and its key'),
    });

    const plain = await startWithPort(await committeeOf({ members: 1 }));
    await expect(statusAt({ address: plain.address, tls: tls('client') })).rejects.toThrow(
      'does not use TLS',
    );
  });

  test('a node that has gone is not taken for one that refuses the certificate', async () => {
    const { cluster, address, tls } = await startWithTls();
    const client = await connect({ address, tls: tls('client') });
    onTestFinished(client.close);
    await client.status();
    await cluster.kill(0);
    await expect(client.status()).rejects.toThrow(`no node answers at ${address}`);
  });

  test('the client sends a name as the name of the server, but never an IP address', async () => {
    const { tls } = await startWithTls();
    const names: string[] = [];
    const { certificate: cert, key } = tls('server');
    const server = createTlsServer({
      cert,
      key,
      SNICallback: (name, done) => (names.push(name), done(null)),
    });
    await once(
      server.on('secureConnection', (socket) => socket.destroy()).listen(0, '127.0.0.1'),
      'listening',
    );
    onTestFinished(() => void server.close());
    const { port } = server.address() as AddressInfo;
    for (const host of ['127.0.0.1', 'localhost'])
      await expect(statusAt({ address: `${host}:${port}`, tls: tls('client') })).rejects.toThrow();
    expect(new Set(names)).toEqual(new Set(['localhost']));
  });

  test('new TLS files are taken up, broken ones are not, and connections stay', async () => {
    const { cluster, node, address, at, tls } = await startWithTls();
    const logged = (text: string) => until(`the log says ${text}`, () => node.output.stderr.includes(text));
    const old = await connect({ address, tls: tls('client') });
    onTestFinished(old.close);
    const commits = old.log.commits({ follow: true })[Symbol.asyncIterator]();
    await old.status();

    const keepsOld = async (cause: string): Promise<void> => {
      await logged(cause);
      expect(await statusAt({ address, tls: tls('client') })).toMatchObject({ member: 0 });
    };
    writeFileSync(at('api.crt'), readFileSync(at('renewed.crt')).subarray(0, 200));
    await keepsOld('api.crt: this PEM file is cut short');
    copyFileSync(at('renewed.crt'), at('api.crt'));
    await keepsOld('are not a certificate and its key');
    writeFileSync(at('clients.crt'), readFileSync(at('stranger.crt'), 'utf8').replace(/\n.{8}/, '\n'));
    copyFileSync(at('renewed.key'), at('api.key'));
    await keepsOld('clients.crt: certificate 1 is damaged');
    expect(logOf(node).filter(({ level }) => level === 'warn')).toContainEqual(
      expect.objectContaining({ msg: 'cannot reload the TLS files: keeping the old ones' }),
    );

    rmSync(at('clients.crt'));
    copyFileSync(at('stranger.crt'), at('clients.crt'));
    await logged('reloaded the TLS files');
    expect(await statusAt({ address, tls: tls('stranger', 'renewed') })).toMatchObject({ member: 0 });
    await expect(statusAt({ address, tls: tls('client', 'renewed') })).rejects.toThrow('refused this client');
    await cluster.client(0).log.submit([Buffer.from('later')]);
    expect((await commits.next()).value).toMatchObject({ height: 1 });
  });
});

test.each([
  [[], "required option '--home <folder>' not specified; for a remote node, give --address"],
  [['--home', 'a', '--address', '7100'], 'give either --home or --address, not both'],
  [['--home', 'a', '--tls-key', 'k'], 'the TLS flags go with --address'],
  [['--address', '7100', '--tls-key', 'k'], 'mutual TLS also needs --tls-certificate and --tls-authority'],
  [['--address', 'alice'], '"alice" is not an address; write host:port, such as 127.0.0.1:7000'],
])('tawa log %j is refused in one line', async (flags, message) => {
  expect(await run(['log', ...flags])).toMatchObject({ status: 2, stderr: `tawa: ${message}\n` });
});

test('reflection lists the services and describes them', async () => {
  const { address } = await startWithPort(await committeeOf({ members: 1 }));
  const file = 'node_modules/@grpc/reflection/build/proto/grpc/reflection/v1/reflection.proto';
  const service = loadSync(file)['grpc.reflection.v1.ServerReflection'] as grpc.ServiceDefinition;
  const { path, requestSerialize, responseDeserialize } = service.ServerReflectionInfo!;
  const client = new grpc.Client(address, grpc.credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
  onTestFinished(() => client.close());
  const call = client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize);
  call.on('error', () => {});
  const ask = async (request: object) => (call.write(request), (await once(call, 'data'))[0]);

  const { listServicesResponse } = await ask({ listServices: '*' });
  expect(listServicesResponse.service.map(({ name }: { name: string }) => name)).toEqual(
    expect.arrayContaining(['tawa.v1.Node', 'tawa.v1.Overlay', 'tawa.v1.Log', 'grpc.health.v1.Health']),
  );
  const fileOf = async (symbol: string): Promise<string> =>
    String((await ask({ fileContainingSymbol: symbol })).fileDescriptorResponse.fileDescriptorProto[0]);
  // As in the proto files, and as protoc names a map's type: Go's library accepts no other name.
  expect(await fileOf('tawa.v1.Log')).toContain('from_height');
  expect(await fileOf('grpc.health.v1.Health')).toContain('StatusesEntry');
  call.end();
});

test('behind a NAT that has gone silent, both sides give up, and so does a new caller', async () => {
  const { address } = await startWithPort(await committeeOf({ members: 1 }));
  const sockets: Socket[] = [];
  let silent = false;
  let nodeGaveUp = false;
  const nat = createServer({ allowHalfOpen: true }, (near) => {
    sockets.push(near.on('error', () => {}));
    if (silent) return;
    const far = dial(Number(address.split(':')[1]), '127.0.0.1').on('error', () => {});
    sockets.push(far.on('close', () => (nodeGaveUp = true)));
    near.on('data', (bytes) => silent || far.write(bytes));
    far.on('data', (bytes) => silent || near.write(bytes));
  });
  await once(nat.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    nat.close();
    for (const socket of sockets) socket.destroy();
  });
  const through = `127.0.0.1:${(nat.address() as AddressInfo).port}`;
  const client = await connect({ address: through });
  onTestFinished(client.close);
  const commits = client.log.commits({ follow: true })[Symbol.asyncIterator]();
  await client.status();

  silent = true;
  const [command] = await Promise.all([
    run(['log', '--address', through]),
    expect(commits.next()).rejects.toMatchObject({ code: 'unavailable' }),
    expect(statusAt({ address: through })).rejects.toThrow('accepted the connection, but did not answer'),
    until('the node has closed its side', () => nodeGaveUp),
  ]);
  expect(command).toMatchObject({ status: 1, stderr: expect.stringContaining('did not answer within 10s') });
}, 120_000);
