// A private network: a namespace for each member, joined by a bridge in one more. The machine's own network
// is never touched. Each namespace is held open by a process that ends with this one, so none is left behind.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';

const PROBE = 'ip link add name hub type bridge && ip link add name near type veth && nft add table ip probe';

/** Says why this machine cannot make the network, if it cannot. */
export function whyNoNamespaces() {
  if (process.platform !== 'linux') return 'network namespaces need Linux';
  if (process.getuid() !== 0) return 'network namespaces need root';
  const { error, status, stderr } = spawnSync('unshare', ['--net', 'sh', '-c', PROBE], { encoding: 'utf8' });
  if (status === 0) return undefined;
  return `network namespaces need unshare, iproute2 and nftables: ${error?.message ?? stderr.trim()}`;
}

export function requireNamespaces() {
  const reason = whyNoNamespaces();
  if (reason === undefined) return;
  console.error(`Cannot run: ${reason}.`);
  process.exit(2);
}

async function newNamespace() {
  // In a session of its own, so that Ctrl-C leaves it until the cleaning up is done.
  const holder = spawn('unshare', ['--net', 'cat'], { stdio: ['pipe', 'pipe', 'inherit'], detached: true });
  holder.stdin.write('\n');
  await once(holder.stdout, 'data');
  return holder;
}

const enter = (holder) => ['nsenter', `--net=/proc/${holder.pid}/ns/net`];

function runIn(holder, command, lines) {
  const [program, ...parameters] = [...enter(holder), ...command];
  return execFileSync(program, parameters, { input: `${lines.join('\n')}\n`, encoding: 'utf8' });
}

export class Namespaces {
  static async create(members) {
    if (members > 250) throw new Error('The network has room for 250 members');
    const [hub, ...holders] = await Promise.all(Array.from({ length: members + 1 }, newNamespace));
    const network = Object.assign(new Namespaces(), { hub, holders });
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

  hostOf = (member) => `10.77.0.${member + 1}`;

  /** The command that runs another in a member's namespace. */
  prefixOf = (member) => enter(this.holders[member]);

  /** Has the kernel limit what a member sends, behind a queue of 100 ms. */
  limitUplink(member, bitsPerSecond) {
    const burstBytes = Math.max(8192, Math.round(bitsPerSecond / 8 / 100));
    const rule = `qdisc replace dev uplink root tbf rate ${bitsPerSecond}bit burst ${burstBytes} latency 100ms`;
    runIn(this.holders[member], ['tc', '-batch', '-'], [rule]);
    // Linux's default, whatever this machine's is. BBR takes the queue for the path's length, and overruns it.
    const route = 'route replace 10.77.0.0/24 dev uplink congctl cubic';
    runIn(this.holders[member], ['ip', '-batch', '-'], [route]);
  }

  /** From now on a member drops, in silence, all packets from `deafTo` and a percentage of the others. */
  filter(member, { deafTo = [], lossPercent = 0 } = {}) {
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

  close() {
    for (const holder of [this.hub, ...this.holders]) holder.stdin.end();
  }
}
