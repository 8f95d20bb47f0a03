import { quote } from '../../input/index.js';
import { type Random, shuffled, TawaError } from '../../runtime/index.js';
import { zoneKey } from '../../topology/index.js';
import type { HotStuffCluster } from '../cluster/index.js';

/** Whom a fault strikes. Roles are those of the moment at which it does. */
export type Selector =
  | { readonly kind: 'index'; readonly member: number }
  | { readonly kind: 'zone'; readonly zone: string }
  | { readonly kind: 'all' }
  | { readonly kind: 'crashed' }
  | { readonly kind: Role; readonly count: number };

type Role = 'leader' | 'relay' | 'leaf' | 'follower' | 'member';

const ROLE_WORDS = new Map<string, Role>([
  ['leader', 'leader'],
  ['leaders', 'leader'],
  ['relay', 'relay'],
  ['relays', 'relay'],
  ['leaf', 'leaf'],
  ['leaves', 'leaf'],
  ['follower', 'follower'],
  ['followers', 'follower'],
  ['member', 'member'],
  ['members', 'member'],
]);

/** Reads `7`, `member-7`, `leader`, `4 relays`, `all leaves`, `zone NAME`, `all` and `crashed`. */
export function parseSelector(input: string | number): Selector {
  const text = String(input).trim().replace(/\s+/g, ' ');
  const words = text.toLowerCase();
  const index = /^(?:member[ -])?(\d{1,9})$/.exec(words)?.[1];
  if (index) return { kind: 'index', member: Number(index) };
  if (words === 'all' || words === 'crashed') return { kind: words };
  if (words.startsWith('zone ')) return { kind: 'zone', zone: text.slice('zone '.length) };
  const [, amount, word = ''] = /^(?:([1-9]\d{0,8}|all) )?(\w+)$/.exec(words) ?? [];
  const kind = ROLE_WORDS.get(word);
  if (kind && amount !== undefined) return { kind, count: amount === 'all' ? Infinity : Number(amount) };
  if (kind === word) return { kind, count: 1 };
  throw new TawaError(
    'invalid',
    `${quote(text)} names no members: write it like 7, leader, 4 relays, 2 leaves, 10 members, zone NAME or all`,
  );
}

/** Picks among running members, and may find fewer than were asked for. */
export function select(selector: Selector, cluster: HotStuffCluster, random: Random): number[] {
  const { committee } = cluster.genesis;
  const everyone = [...committee.members.keys()];
  switch (selector.kind) {
    case 'index':
      return [selector.member];
    case 'zone':
      return everyone.filter((member) => zoneKey(committee.member(member).zone) === zoneKey(selector.zone));
    case 'all':
      return everyone;
    case 'crashed':
      return everyone.filter((member) => cluster.machine(member).state === 'dead');
    default:
      return holdersOf(selector.kind, cluster, random)
        .filter((member) => cluster.machine(member).state === 'running')
        .slice(0, selector.count);
  }
}

function holdersOf(role: Role, cluster: HotStuffCluster, random: Random): number[] {
  const running = cluster.running().filter((member) => cluster.isUp(member));
  if (role === 'member' || running.length === 0) return shuffled(running, random);
  const leader = cluster.leader();
  const { plan, tree, epoch } = cluster.overlay(leader).status();
  if (role === 'leader') {
    const following = Array.from({ length: 2 * tree.size }, (_, ahead) =>
      epoch.schedule.leaderOf(plan.view + ahead + 1),
    );
    return [...new Set([leader, ...following])];
  }
  const roleOf = (member: number): Role => (tree.childrenOf(member).length > 0 ? 'relay' : 'leaf');
  const holders = running.filter(
    (member) => member !== leader && (role === 'follower' || role === roleOf(member)),
  );
  return shuffled(holders, random);
}
