import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { cpuWarning, type UsageSpan } from '../../src/bench/real/usage.js';
import { MAIN } from '../support/cluster.js';

function bench(flags: string) {
  const folder = mkdtempSync(join(tmpdir(), 'tawa-test-'));
  const env = { ...process.env, TMPDIR: folder };
  const child = spawn(process.execPath, [MAIN, 'bench', '--real', '--json', ...flags.split(' ')], { env });
  let stdout = '';
  child.stdout.on('data', (data) => (stdout += data));
  child.stderr.resume();
  onTestFinished(() => {
    child.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true });
  });
  // The members share its standard error, so it closes only once they too have ended.
  return { child, folder, ended: once(child, 'close').then(([status]) => ({ status, stdout })) };
}

test('real members commit over shaped links with one crashed, never faster than the links allow', async () => {
  const { folder, ended } = bench(
    '--members 4 --crash 1 --shape star --rtt 20ms --bandwidth 2Mbit --block 16KB --duration 4s',
  );
  const { status, stdout } = await ended;
  expect(status).toBe(0);
  const { mode, results, blsFloorMs } = JSON.parse(stdout);
  const [{ linkShare, commitLatencyMs, inclusion, cpuMsPerBlock, peakMemoryBytes }] = results;
  expect({ mode, inclusion }).toEqual({ mode: 'real', inclusion: 1 });
  expect(linkShare).toBeGreaterThan(0);
  // The leader sends two copies. The margin is for a burst of commits at the window's edge.
  expect(linkShare).toBeLessThan(0.75);
  expect(commitLatencyMs.p50).toBeGreaterThan(3 * 20);
  expect(cpuMsPerBlock.mean).toBeGreaterThan(blsFloorMs / 2);
  expect(peakMemoryBytes).toBeGreaterThan(20e6);
  expect(results[0].warmupMs).toBeGreaterThanOrEqual(6000);
  expect(readdirSync(folder)).toEqual([]);
});

test('an even load goes through the API of real members, after exactly the warm-up that was asked for', async () => {
  const { folder, ended } = bench(
    '--members 4 --shape star --rtt 20ms --bandwidth 1Mbit --load even --offered 15% --warmup 2s --duration 5s',
  );
  const { status, stdout } = await ended;
  const [{ linkShare, commitLatencyMs, receiptLatencyMs, warmupMs, durationMs }] = JSON.parse(stdout).results;
  expect({ status, warmupMs, durationMs }).toEqual({ status: 0, warmupMs: 2000, durationMs: 5000 });
  // A leader that filled its own blocks would reach a third.
  expect(linkShare).toSatisfy((share: number) => share > 0 && share < 0.25);
  expect(commitLatencyMs.p50).toBeGreaterThan(3 * 20);
  expect(receiptLatencyMs.p50).toBeGreaterThan(3 * 20);
  expect(readdirSync(folder)).toEqual([]);
});

test.for(['SIGINT', 'SIGKILL'] as const)('no member outlives a benchmark ended by %s', async (signal) => {
  const { child, folder, ended } = bench('--members 2 --shape star --bandwidth 1Mbit --duration 100s');
  const stores = () => readdirSync(folder).flatMap((run) => readdirSync(join(folder, run)));
  await vi.waitUntil(() => stores().length === 2, { timeout: 60_000 });
  child.kill(signal);
  expect((await ended).stdout).toBe('');
  if (signal === 'SIGINT') expect(readdirSync(folder)).toEqual([]);
});

test('a result is blamed on the CPU when the machine or one event loop is saturated, and only then', () => {
  const span = (cpuMs: number, activeMs: number, idleMs: number): UsageSpan => [
    { atMs: 0, cpuMs: 0, activeMs: 0, idleMs: 0, peakMemoryBytes: 0 },
    { atMs: 1000, cpuMs, activeMs, idleMs, peakMemoryBytes: 0 },
  ];
  const warn = (...spans: UsageSpan[]) => cpuWarning(new Map(spans.entries()), 2).join();
  expect(warn(span(400, 300, 1200), span(400, 300, 1200))).toBe('');
  expect(warn(span(950, 700, 100), span(950, 700, 100))).toMatch(/used 95% of this machine's 2 cores\.$/);
  expect(warn(span(400, 300, 0), span(400, 300, 0))).toMatch(/used 40% .* other work 60%/);
  expect(warn(span(100, 90, 900), span(990, 950, 900))).toMatch(/member 1's event loop was busy 95%/);
  const withClients = (member: UsageSpan, clients: UsageSpan) =>
    cpuWarning(new Map([[0, member]]), 2, clients).join();
  expect(withClients(span(1400, 700, 0), span(600, 600, 0))).toMatch(/used 70% .* their clients 30%\.$/);
  expect(withClients(span(100, 90, 900), span(990, 950, 900))).toMatch(
    /the clients' event loop was busy 95%/,
  );
});
