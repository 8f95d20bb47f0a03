import type { Replies } from '../pacing/index.js';
import type { MemberPorts, Neighbours } from '../peers/index.js';

export interface DisseminationPorts extends MemberPorts {
  readonly fallback: boolean;
  readonly neighbours: Neighbours;
  readonly replies: Replies;
}
