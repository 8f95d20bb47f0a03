import { expect, test } from 'vitest';
import { start } from '../../examples/support.js';
import { committeeOf } from './support.js';

/** It must end by itself, having opened the store again as soon as the failure was reported. */
const hostWith = (service: string): string => `
  import { loadMember, tawa } from './dist/index.js';
  import { createLibp2p } from 'libp2p';
  const member = await loadMember(process.argv[1]);
  const create = (more) => createLibp2p({ privateKey: member.privateKey, services: { tawa: tawa(member), ...more } });
  const fail = () => Promise.reject(new Error('the other service failed'));
  await create({ other: () => ({ start() {}, stop() {}, ${service} }) }).catch(({ message }) => console.log(message));
  const node = await create({});
  console.log((await node.services.tawa.status()).state);
  await node.stop();`;

test.each([
  ['at once', 'start: fail'],
  ['a little later', 'start: () => new Promise((done) => setTimeout(done, 30)).then(fail)'],
  ['after all have started', 'afterStart: fail'],
])('when another service fails %s, Tawa lets go of the store and the process', async (_when, service) => {
  const cluster = await committeeOf({ members: 1, mode: 'overlay' });
  const args = ['--input-type=module', '--eval', hostWith(service), cluster.home(0)];
  const host = start(process.execPath, args, { timeout: 60_000 });
  expect(await host.ended).toBe(0);
  expect(host.lines()).toEqual(['the other service failed', 'voting']);
});

test('Tawa lets go of the store even if libp2p never gets to stop its services', async () => {
  const cluster = await committeeOf({ members: 1, mode: 'overlay' });
  const [failed] = hostWith('start: fail, beforeStop: fail').split('const node =');
  // libp2p's own timers then keep the process, and it reports the failure without waiting for Tawa.
  const program = `${failed}
    const pause = () => new Promise((done) => setTimeout(done, 100));
    while (!(await create({}).catch(pause)));
    process.exit();`;
  const args = ['--input-type=module', '--eval', program, cluster.home(0)];
  const host = start(process.execPath, args, { timeout: 60_000 });
  expect(await host.ended).toBe(0);
  expect(host.lines()).toEqual(['the other service failed']);
});
