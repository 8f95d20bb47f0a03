import { pack, signBatch } from '../../hotstuff/batches.js';
import { blockBodyCodec, blockCodec, blockHeaderCodec } from '../../hotstuff/messages.js';
import { equalBytes, present, sha256, toHex } from '../../runtime/index.js';
import type { Culprit, Misbehaviour } from './culprit.js';
import { forgePayloads } from './forgery.js';

export const equivocate: Misbehaviour = {
  summary: 'as leader, sends a rival chain to every other child',
  begin(culprit) {
    const deceived = new Map<number, boolean>();
    let latest: Rival | undefined;
    forgePayloads(culprit, {
      deceives(member) {
        if (!deceived.has(member)) deceived.set(member, deceived.size % 2 === 0);
        return present(deceived.get(member));
      },
      forge: (payload, cut) => cut((latest = rivalOf(culprit, payload, latest)).payload),
    });
  },
};

interface Rival {
  readonly payload: Uint8Array;
  readonly hash: Uint8Array;
  /** The hash of the true block that it stands in for. */
  readonly replaces: string;
}

/** A valid block of the same height, on the rival of its parent, with other transactions of the leader's own. */
function rivalOf(culprit: Culprit, payload: Uint8Array, previous: Rival | undefined): Rival {
  const { cryptography } = culprit.replica;
  const block = present(blockCodec.decode(payload));
  const fields = present(blockHeaderCodec.decode(block.header));
  const { batches, change } = present(blockBodyCodec.decode(block.body));
  const rewritten = batches.map((batch) =>
    equalBytes(batch.origin, cryptography.nodeKey)
      ? signBatch(
          cryptography,
          culprit.committee.chainId,
          batch.sequence,
          pack([new Uint8Array(batch.transactions.length >> 1)]),
        )
      : batch,
  );
  const body = blockBodyCodec.encode({ batches: rewritten, change });
  const parent = previous?.replaces === toHex(fields.parent) ? previous.hash : fields.parent;
  const header = blockHeaderCodec.encode({
    ...fields,
    parent,
    bodyHash: sha256(body),
    bodyBytes: body.length,
  });
  return {
    payload: blockCodec.encode({ header, body }),
    hash: sha256(header),
    replaces: toHex(sha256(block.header)),
  };
}
