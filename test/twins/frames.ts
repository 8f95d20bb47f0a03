/** Reads and rewrites frames on their way, for the adversary. */
import { type Message, messageCodec } from '../../src/hotstuff/chain/messages.js';
import { type Frame, frameCodec } from '../../src/overlay/frames/messages.js';
import { present } from '../../src/runtime/index.js';

/** The overlay's frame, or the HotStuff message that it carries. */
export type Opened = Frame & Message;

/** Each kind of message, with the fields that mark it. Whatever has none of them is a `status`. */
const FIELDS = {
  block: ['piece'],
  vote: ['report', 'acknowledgement'],
  fallback: ['secondChance', 'fetch', 'attach', 'announcement', 'viewQuery'],
  complaint: ['complaint'],
  newView: ['newView'],
  batch: ['batch', 'overdue', 'broadcast', 'offer', 'lacking', 'getBatches', 'away'],
  catchUp: ['getLog', 'log', 'getBlocks', 'blocks', 'getSnapshot', 'snapshot'],
  status: [],
} satisfies Record<string, (keyof Opened)[]>;

export type Kind = keyof typeof FIELDS;

export const KINDS = Object.keys(FIELDS) as Kind[];

const KIND_BY_FIELD = new Map<string, Kind>(
  KINDS.flatMap((kind) => FIELDS[kind].map((field) => [field, kind] as const)),
);

export function open(frame: Uint8Array): Opened {
  const body = present(frameCodec.decode(frame));
  return body.direct ? present(messageCodec.decode(body.direct)) : body;
}

export function kindOf(opened: Opened): Kind {
  for (const field in opened) {
    const kind = KIND_BY_FIELD.get(field);
    if (kind) return kind;
  }
  return 'status';
}

export const direct = (message: Message): Uint8Array =>
  frameCodec.encode({ epoch: 0, direct: messageCodec.encode(message) });
