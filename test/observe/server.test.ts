import { request } from 'node:http';
import { expect, test } from 'vitest';
import { OverlayCluster } from '../../src/simulator/cluster/overlay-cluster.js';
import { observe, scrape } from './support.js';

const cluster = new OverlayCluster({ members: 4, spares: 1 });

function statusOf({ url }, options) {
  return new Promise((resolve, reject) => {
    request(url, options, (response) => resolve(response.resume().statusCode))
      .on('error', reject)
      .end();
  });
}

async function readiness(id, changes) {
  const { url } = await observe(cluster, id, changes);
  expect((await fetch(`${url}healthz`)).status).toBe(200);
  const response = await fetch(`${url}readyz`);
  return `${response.status} ${await response.text()}`.trim();
}

test('a member is healthy throughout, but ready only while it may vote and reaches a peer', async () => {
  expect(await readiness(0)).toBe('200 ready');
  expect(await readiness(0, { transport: { statistics: () => [] } })).toMatch(/^503 .*no other member/);
  expect(await readiness(0, { state: () => 'recovering' })).toMatch(/^503 .*lost its store/);
  expect(await readiness(0, { state: () => 'catching-up' })).toMatch(/^503 .*catching up/);
  expect(await readiness(4)).toMatch(/^503 .*not a member/);
});

test('a committee of one is ready without peers', async () => {
  const { url } = await observe(new OverlayCluster({ members: 1 }), 0);
  expect((await fetch(`${url}readyz`)).status).toBe(200);
  expect(await (await fetch(url)).text()).not.toMatch(/NaN|Infinity|undefined/);
});

test('a node outside the committee still has a page', async () => {
  expect(await (await fetch((await observe(cluster, 4)).url)).text()).toContain('Not a member');
});

test('a name that was pointed at loopback reads nothing', async () => {
  const observer = await observe(cluster, 0);
  for (const host of [
    'site.invalid',
    'site.invalid:7200',
    'localhost.site.invalid',
    '127.0.0.1.site.invalid',
  ]) {
    for (const path of ['/', '/metrics'])
      expect(await statusOf(observer, { path, headers: { host } })).toBe(403);
  }
  for (const host of ['localhost', 'LOCALHOST:8080', '127.0.0.1:9', '[::1]:7200']) {
    expect(await statusOf(observer, { headers: { host } })).toBe(200);
  }
});

test('it answers only reads of its own routes', async () => {
  const observer = await observe(cluster, 0);
  for (const path of ['/keys.json', '/../keys.json', '//', '/%', '/constructor', '*']) {
    expect(await statusOf(observer, { path })).toBe(404);
  }
  expect(await statusOf(observer, { path: '/metrics', method: 'POST' })).toBe(405);
  expect(await statusOf(observer, { path: '/readyz?verbose', method: 'HEAD' })).toBe(200);
});

test('a port in use is named', async () => {
  const port = Number(new URL((await observe(cluster, 0)).url).port);
  await expect(observe(cluster, 1, { listen: { host: '127.0.0.1', port } })).rejects.toMatchObject({
    name: 'TawaError',
    message: `cannot serve HTTP on 127.0.0.1:${port}: the port is in use`,
  });
});

test('a failing source costs one request, and its message goes only to the log', async () => {
  const logged = [];
  const statistics = () => {
    throw new Error('a private detail');
  };
  const logger = { warn: (fields) => logged.push(fields.error) };
  const { url } = await observe(cluster, 0, { transport: { statistics }, logger });
  const response = await fetch(`${url}metrics`);
  expect([response.status, await response.text()]).toEqual([500, "failed: see the node's log\n"]);
  expect(logged).toEqual(['Error: a private detail']);
  expect((await fetch(`${url}healthz`)).status).toBe(200);
});

test('a store that cannot be measured spares the other metrics', async () => {
  const store = { diskBytes: () => Promise.reject(new Error('closed')) };
  const metrics = await scrape(await observe(cluster, 0, { store }));
  expect(metrics.tawa_members).toBe(4);
  expect(metrics).not.toHaveProperty('tawa_store_bytes');
});
