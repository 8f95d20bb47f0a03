// A private network: a namespace for each member, joined by a bridge in one more. The machine's own network
// is never touched. Each namespace is held open by a process that ends with this one, so none is left behind.
import { type ChildProcess, execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { present } from '../../src/runtime/index.js';

/** What a member drops in silence: all packets from `deafTo`, and a percentage of the others. */
export interface Filter {
  readonly deafTo?: readonly number[];
  readonly lossPercent?: number;
}

const PROBE = 'ip link add name hub type bridge && ip link add name near type veth && nft add table ip probe';

/** Says why this machine cannot make the network, if it cannot. */
export function whyNoNamespaces(): string | undefined {
  if (process.platform !== 'linux') return 'network namespaces need Linux';
  if (process.getuid?.() !== 0) return 'network namespaces need root';
  const { error, status, stderr } = spawnSync('unshare', ['--net', 'sh', '-c', PROBE], { encoding: 'utf8' });
  if (status === 0) return undefined;
  return `network namespaces need unshare, iproute2 and nftables: ${error?.message ?? stderr.trim()}`;
}

export function requireNamespaces(): void {
  const reason = whyNoNamespaces();
  if (reason === undefined) return;
  console.error(`Cannot run: ${reason}.`);
  process.exit(2);
}

async function newNamespace(): Promise<ChildProcess> {
  // In a session of its own, so that Ctrl-C leaves it until the cleaning up is done.
  const holder = spawn('unshare', ['--net', 'cat'], { stdio: ['pipe', 'pipe', 'inherit'], detached: true });
  holder.stdin.write('\n');
  await once(holder.stdout, 'data');
  return holder;
}

const namespaceOf = (holder: ChildProcess | undefined): string => `--net=/proc/${present(holder).pid}/ns/net`;

function runIn(holder: ChildProcess | undefined, command: readonly string[], lines: readonly string[]): void {
  execFileSync('nsenter', [namespaceOf(holder), ...command], { input: `${lines.join('\n')}\n` });
}

export class Namespaces {
  private constructor(
    private readonly hub: ChildProcess,
    private readonly holders: readonly ChildProcess[],
  ) {}

  static async create(members: number): Promise<Namespaces> {
    if (members > 250) throw new Error('The network has room for 250 members');
    const [hub, ...holders] = await Promise.all(Array.from({ length: members + 1 }, newNamespace));
    const network = new Namespaces(present(hub), holders);
    const cables = holders.flatMap(({ pid }, member) => [
      `link add name port${member} type veth peer name uplink netns ${pid}`,
      `link set port${member} master hub up`,
    ]);
    runIn(hub, ['ip', '-batch', '-'], ['link add name hub up type bridge', ...cables]);
    holders.forEach((holder, member) => {
      const address = `address add ${network.hostOf(member)}/24 dev uplink`;
      runIn(holder, ['ip', '-batch', '-'], [address, 'link set uplink up', 'link set lo up']);
    });
    return network;
  }

  hostOf = (member: number): string => `10.77.0.${member + 1}`;

  /** The command that runs another in a member's namespace. */
  prefixOf = (member: number): string[] => ['nsenter', namespaceOf(this.holders[member])];

  /** Gives each member of a committee on loopback its address here. */
  moveIn(committeeFile: string): void {
    let member = 0;
    const text = readFileSync(committeeFile, 'utf8');
    writeFileSync(
      committeeFile,
      text.replaceAll('127.0.0.1', () => this.hostOf(member++)),
    );
  }

  /** Has the kernel limit what a member sends, behind a queue of 100 ms. */
  limitUplink(member: number, bitsPerSecond: number): void {
    const burstBytes = Math.max(8192, Math.round(bitsPerSecond / 8 / 100));
    const rule = `qdisc replace dev uplink root tbf rate ${bitsPerSecond}bit burst ${burstBytes} latency 100ms`;
    runIn(this.holders[member], ['tc', '-batch', '-'], [rule]);
    // Linux's default, whatever this machine's is. BBR takes the queue for the path's length, and overruns it.
    const route = 'route replace 10.77.0.0/24 dev uplink congctl cubic';
    runIn(this.holders[member], ['ip', '-batch', '-'], [route]);
  }

  /** Replaces the member's last one. */
  filter(member: number, { deafTo = [], lossPercent = 0 }: Filter): void {
    const rules = deafTo.map((other) => `ip saddr ${this.hostOf(other)} drop`);
    if (lossPercent > 0) rules.push(`iifname uplink numgen random mod 100 lt ${lossPercent} drop`);
    const table = [
      'table ip faults {',
      'chain arriving {',
      'type filter hook input priority 0',
      ...rules,
      '}',
      '}',
    ];
    runIn(this.holders[member], ['nft', '-f', '-'], ['flush ruleset', ...table]);
  }

  close(): void {
    for (const holder of [this.hub, ...this.holders]) holder.stdin?.end();
  }
}
