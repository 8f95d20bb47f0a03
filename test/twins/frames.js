/** Reads and rewrites frames on their way, for the adversary. */
import { messageCodec } from '../../dist/hotstuff/messages.js';
import { frameCodec } from '../../dist/overlay/messages.js';

/** Each kind of message, with the fields that mark it. Whatever has none of them is a `status`. */
const FIELDS = {
  block: ['piece'],
  vote: ['report', 'acknowledgement'],
  fallback: ['secondChance', 'fetch', 'attach', 'announcement', 'viewQuery'],
  complaint: ['complaint'],
  newView: ['newView'],
  batch: ['batch', 'overdue'],
  catchUp: ['getLog', 'log', 'getBlocks', 'blocks', 'getSnapshot', 'snapshot'],
  status: [],
};
const KIND_BY_FIELD = new Map(
  Object.entries(FIELDS).flatMap(([kind, fields]) => fields.map((field) => [field, kind])),
);

export const KINDS = Object.keys(FIELDS);

/** The overlay's frame, or the HotStuff message that it carries. */
export function open(frame) {
  const body = frameCodec.decode(frame);
  return body.direct ? messageCodec.decode(body.direct) : body;
}

export function kindOf(opened) {
  for (const field in opened) if (KIND_BY_FIELD.has(field)) return KIND_BY_FIELD.get(field);
  return 'status';
}

export const direct = (message) => frameCodec.encode({ epoch: 0, direct: messageCodec.encode(message) });
