import { expect, test } from 'vitest';
import { knockAt } from '../../../src/network/knock.js';
import { epochOf, pair, start, until } from '../../network/support.js';

test('a check that fails names the cause, and makes the link refuse no frame', async () => {
  const [alpha, beta] = await pair();
  const epochs = [epochOf([alpha, beta], { epoch: 3 })];
  const a = await start(alpha, epochs);
  a.transport.check(beta.peer);
  while (!a.about(beta).outage) await new Promise(setImmediate);
  expect(a.about(beta).outage).toMatchObject({
    kind: 'connection',
    reason: expect.stringContaining('refused'),
  });
  expect(a.transport.send(beta.peer, 'control', Buffer.from('kept'))).toBe(true);

  await start(beta, epochs);
  await until(() => (a.transport.check(beta.peer), a.about(beta).epoch === 3));
  expect(a.about(beta)).toMatchObject({ connected: true, outage: undefined });
}, 90_000);

test('a knock learns whose key answers, and leaves its connections alone', async () => {
  const [alpha, beta] = await pair();
  const epochs = [epochOf([alpha, beta])];
  const [a, b] = await Promise.all([start(alpha, epochs), start(beta, epochs)]);
  a.transport.prefer([beta.peer]);
  await until(() => b.about(alpha)?.connected);
  const [connection] = a.node.getConnections();
  expect(await knockAt([beta.address, alpha.address])).toEqual([{ peer: beta.peer }, { peer: alpha.peer }]);
  expect(connection.status).toBe('open');
  expect([b.about(alpha).connected, a.warnings, b.warnings]).toEqual([true, [], []]);
});
