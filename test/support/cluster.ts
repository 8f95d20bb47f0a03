/** Real `tawa` processes from dist/, on loopback and in a temporary folder. */
import type { ChildProcess } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Subprocess } from '../../src/bench/processes/subprocess.js';
import { type Client, connect } from '../../src/node/client.js';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

export interface Running {
  readonly child: ChildProcess;
  readonly output: { stdout: string; stderr: string };
  readonly ended: Promise<{ status: number | null; stdout: string; stderr: string }>;
}

export function launch(
  args: readonly unknown[],
  options: { env?: object; detached?: boolean } = {},
): Running {
  const { child, ended } = new Subprocess([MAIN, ...args.map(String)], {
    stdio: ['pipe', 'pipe', 'pipe'],
    env: { ...process.env, ...options.env },
    detached: options.detached,
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.stdin.on('error', () => {});
  return { child, output, ended: ended.then(() => ({ status: child.exitCode, ...output })) };
}

/** Runs a command to its end. */
export function run(args: readonly unknown[], input?: string | Uint8Array) {
  const { child, ended } = launch(args);
  child.stdin?.end(input);
  return ended;
}

/** Returns the standard output of a command that has to succeed. */
export async function succeed(args: readonly unknown[], input?: string | Uint8Array) {
  const { status, stdout, stderr } = await run(args, input);
  if (status !== 0) throw new Error(`tawa ${args.join(' ')} exited with ${status}: ${stderr}`);
  return stdout;
}

/** Asks again until the answer is truthy. */
export async function until<Value>(what: string, ask: () => Value | Promise<Value>, withinMs = 90_000) {
  for (const endMs = Date.now() + withinMs; Date.now() < endMs; await sleep(50)) {
    const answer = await ask();
    if (answer) return answer;
  }
  throw new Error(`Gave up waiting until ${what}`);
}

export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), 'tawa-test-'));
  return { path, remove: () => rmSync(path, { recursive: true, force: true, maxRetries: 3 }) };
}

export interface ClusterInit {
  readonly members: number;
  readonly mode?: 'hotstuff' | 'overlay';
  readonly signing?: 'tawa' | 'host';
  /** More flags for `tawa init`. */
  readonly init?: readonly unknown[];
  /** Gives a few members a tree in place of the star, and leaves the file's `topology` free. */
  readonly withRelays?: boolean;
}

export class Cluster {
  private readonly temporary = temporaryFolder();
  readonly folder = this.temporary.path;
  readonly committeeFile = join(this.folder, 'committee.yaml');
  readonly nodes = new Map<number, Running>();
  private readonly clients = new Map<number, Client>();

  constructor(private readonly mode = 'hotstuff') {}

  home(member: number) {
    return join(this.folder, `member-${member}`);
  }

  /** Of a member that has been started. */
  client(member: number) {
    return this.clients.get(member)!;
  }

  /** Resolves once the member answers. */
  async start(member: number, ...flags: unknown[]) {
    const node = launch(['node', '--home', this.home(member), '--mode', this.mode, ...flags]);
    this.nodes.set(member, node);
    if (!this.clients.has(member)) this.clients.set(member, await connect({ home: this.home(member) }));
    const answers = () => {
      if (node.child.exitCode !== null) throw new Error(`Member ${member} has ended: ${node.output.stderr}`);
      return this.client(member)
        .status()
        .catch(() => false);
    };
    // Dozens may be starting at once.
    await until(`member ${member} answers`, answers, 180_000);
    return node;
  }

  /** Resolves once the process has ended. */
  kill(member: number, signal: NodeJS.Signals = 'SIGKILL') {
    const { child, ended } = this.nodes.get(member)!;
    child.kill(signal);
    return ended;
  }

  /** A member's committed transactions, as text. */
  async log(member: number) {
    const lines: string[] = [];
    for await (const block of this.client(member).log.commits()) {
      for (const transaction of block.transactions) lines.push(transaction.toString());
    }
    return lines;
  }

  reach(member: number, height: number) {
    return until(
      `member ${member} is at height ${height}`,
      async () => (await this.client(member).status()).height >= height,
    );
  }

  async stop() {
    for (const client of this.clients.values()) client.close();
    await Promise.all([...this.nodes.keys()].map((member) => this.kill(member)));
    this.temporary.remove();
  }
}

/** Runs `tawa init`, and starts nobody. */
export async function initCluster({ members, mode, signing = 'tawa', init = [], withRelays }: ClusterInit) {
  const cluster = new Cluster(mode);
  await succeed(['init', cluster.folder, '--members', members, '--signing', signing, ...init]);
  if (withRelays) {
    const text = readFileSync(cluster.committeeFile, 'utf8');
    writeFileSync(cluster.committeeFile, text.replace(/^defaultTopologyVersion: .*\n/m, ''));
  }
  return cluster;
}

export async function startCluster(init: ClusterInit) {
  const cluster = await initCluster(init);
  try {
    await Promise.all(range(init.members).map((member) => cluster.start(member)));
  } catch (error) {
    await cluster.stop();
    throw error;
  }
  return cluster;
}

export function range(count: number) {
  return Array.from({ length: count }, (_, index) => index);
}
