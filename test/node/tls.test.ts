import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { credentials } from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/node/client.js';
import { Channel } from '../../src/node/grpc/channel.js';
import { initCluster, until } from '../support/cluster.js';

test('under mutual TLS only a client with a certificate from the authority gets an answer', async ({
  skip,
}) => {
  skip(
    spawnSync('openssl', ['version']).status !== 0,
    'openssl, which makes the certificates, is not installed',
  );
  const cluster = await initCluster({ members: 1, mode: 'overlay' });
  onTestFinished(() => cluster.stop());
  const home = cluster.home(0);
  const [server, host, stranger] = ['server', 'host', 'stranger'].map((name) => {
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=${name}`;
    const files = `-addext subjectAltName=DNS:localhost -keyout ${name}.key -out ${name}.crt`;
    execFileSync('openssl', `${request} ${files}`.split(' '), { cwd: home, stdio: 'ignore' });
    return {
      certificate: readFileSync(join(home, `${name}.crt`)),
      key: readFileSync(join(home, `${name}.key`)),
    };
  });
  appendFileSync(
    join(home, 'node.yaml'),
    'tls: { certificate: server.crt, key: server.key, authority: host.crt }\n',
  );
  const { output } = await cluster.start(0, '--api', '127.0.0.1:0');
  const port = await until('the port is logged', () => /"api":"127.0.0.1:(\d+)/.exec(output.stderr)?.[1]);
  const address = `localhost:${port}`;

  const ask = async (own?: typeof host) => {
    const client = await connect({ address, tls: own && { ...own, authority: server!.certificate } });
    return client.status().finally(client.close);
  };
  expect(await ask(host)).toMatchObject({ member: 0 });
  await expect(ask(stranger)).rejects.toMatchObject({ code: 'unavailable' });
  await expect(ask()).rejects.toMatchObject({ code: 'unavailable' });
  const anonymous = new Channel(address, credentials.createSsl(server!.certificate), String);
  await expect(anonymous.call('Node.GetStatus', {})).rejects.toMatchObject({ code: 'unavailable' });
  anonymous.close();
});
