import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { StatefulSet } from 'kubernetes-models/apps/v1/StatefulSet';
import { NetworkPolicy } from 'kubernetes-models/networking.k8s.io/v1/NetworkPolicy';
import { PodDisruptionBudget } from 'kubernetes-models/policy/v1/PodDisruptionBudget';
import { Service } from 'kubernetes-models/v1/Service';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { start } from '../examples/support.js';
import { initCluster, MAIN, until } from '../support/cluster.js';

const FOLDER = 'deploy/kubernetes';
const MODELS = { StatefulSet, NetworkPolicy, PodDisruptionBudget, Service };
const manifests = readdirSync(FOLDER).map((file) => parse(readFileSync(join(FOLDER, file), 'utf8')));
const { StatefulSet: set, ...others } = Object.fromEntries(
  manifests.map((manifest) => [manifest.kind, manifest]),
);
const pod = set.spec.template.spec;
const [sidecar, host] = [...pod.initContainers, ...pod.containers];

/** The schemas let unknown fields pass, so this also returns the fields that the validator never read. */
function validate(manifest) {
  const unread = new Set();
  const watch = (value, path) => {
    if (typeof value !== 'object') return value;
    const entries = Object.entries(value).map(([key, inner]) => [key, watch(inner, `${path}.${key}`)]);
    for (const [key] of entries) unread.add(`${path}.${key}`);
    return new Proxy(Object.assign(Array.isArray(value) ? [] : {}, Object.fromEntries(entries)), {
      get: (target, key) => (unread.delete(`${path}.${String(key)}`), target[key]),
    });
  };
  MODELS[manifest.kind].prototype.validate.call(watch(manifest, ''));
  return [...unread];
}

test.each(manifests)('the $kind fits its Kubernetes schema, with no unknown field', (manifest) => {
  expect(validate(manifest)).toEqual([]);
});

test('the check notices a wrong type and a misspelt field', () => {
  expect(() => validate({ ...set, spec: { ...set.spec, replicas: 'four' } })).toThrow(/replicas/);
  expect(validate({ ...set, spec: { ...set.spec, replica: 4 } })).toEqual(['.spec.replica']);
});

test('the manifests agree on labels, ports and volumes, and only the sidecar sees a key', () => {
  const { Service: service, NetworkPolicy: policy, PodDisruptionBudget: budget } = others;
  const selectors = [set.spec.selector, policy.spec.podSelector, budget.spec.selector];
  for (const labels of [service.spec.selector, ...selectors.map(({ matchLabels }) => matchLabels)]) {
    expect(labels).toEqual(set.spec.template.metadata.labels);
  }
  expect(set.spec.serviceName).toBe(service.metadata.name);
  const ports = Object.fromEntries(sidecar.ports.map(({ name, containerPort }) => [name, containerPort]));
  expect(Object.fromEntries(service.spec.ports.map(({ targetPort, port }) => [targetPort, port]))).toEqual(
    ports,
  );
  expect(sidecar.args).toEqual(
    expect.arrayContaining([`--listen=[::]:${ports.peers}`, `--http=[::]:${ports.http}`]),
  );

  const names = (list) => list.map(({ name }) => name);
  const volumes = [...pod.volumes, ...set.spec.volumeClaimTemplates.map(({ metadata }) => metadata)];
  expect(new Set(names([...sidecar.volumeMounts, ...host.volumeMounts]))).toEqual(new Set(names(volumes)));
  expect(names(host.volumeMounts)).not.toContain('keys');
  expect(sidecar.args).toContain(`--api=${host.args[0]}`);
});

test("the sidecar's command answers its probes, and uses an empty volume only when told to", async () => {
  const cluster = await initCluster({ members: 1 });
  onTestFinished(() => cluster.stop());
  const at = (path) => join(cluster.folder, path);
  for (const path of ['bin', 'etc/tawa/committee', 'etc/tawa/once', 'run/tawa', 'var/lib/tawa']) {
    mkdirSync(at(path), { recursive: true });
  }
  renameSync(join(cluster.home(0), 'keys.json'), at('etc/tawa/keys.json'));
  renameSync(cluster.committeeFile, at('etc/tawa/committee/committee.yaml'));
  writeFileSync(at('bin/tawa'), `#!/bin/sh\nexec '${process.execPath}' '${MAIN}' "$@"\n`, { mode: 0o755 });

  const [command, ...args] = [...sidecar.command, ...sidecar.args].map((word) =>
    word.replace(/\/(etc|run|var\/lib)\/tawa/, at).replace(/\[::\]:\d+/, '127.0.0.1:0'),
  );
  const startPod = () =>
    start(command, args, { env: { PATH: `${at('bin')}:${process.env.PATH}`, POD_NAME: 'tawa-0' } });
  async function runAndProbe() {
    const { output, kill } = startPod();
    const [url] = await until('the sidecar has started', () => /http:[^"]+/.exec(output.stderr));
    for (const { httpGet } of [sidecar.startupProbe, sidecar.livenessProbe, sidecar.readinessProbe]) {
      expect((await fetch(new URL(httpGet.path, url))).status).toBe(200);
    }
    expect(existsSync(at(host.args[0]))).toBe(true);
    expect(await kill('SIGTERM')).toBe(0);
  }

  const refused = startPod();
  expect(await refused.ended).toBe(1);
  expect(refused.output.stderr).toContain('--lost-store');
  writeFileSync(at('etc/tawa/once/tawa-0'), '--create-store');
  await runAndProbe();
  rmSync(at('etc/tawa/once/tawa-0'));
  await runAndProbe();
});

test.each(['Dockerfile', 'examples/python-host/Dockerfile'])(
  'all that %s copies exists and is let into the build',
  (file) => {
    const admitted = readFileSync('.dockerignore', 'utf8').match(/(?<=^!).+/gm);
    const copies = readFileSync(file, 'utf8').match(/(?<=^COPY )[^-].*/gm);
    for (const source of copies.flatMap((line) => line.split(' ').slice(0, -1))) {
      expect(existsSync(source), source).toBe(true);
      expect(
        admitted.filter((path) => `${source}/`.startsWith(`${path}/`)),
        source,
      ).toHaveLength(1);
    }
  },
);
