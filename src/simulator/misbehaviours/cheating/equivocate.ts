import {
  blockBodyCodec,
  blockHeaderCodec,
  outlineCodec,
  pack,
  signBatch,
} from '../../../hotstuff/chain/index.js';
import { equalBytes, present, sha256, toHex } from '../../../runtime/index.js';
import { type Culprit, forgePayloads, type Misbehaviour } from '../culprit/index.js';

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

/**
 * A valid block of the same height, on the rival of its parent, with other transactions of the leader's own. One that
 * names batches keeps its body, and leaves out its closing certificates instead.
 */
function rivalOf(culprit: Culprit, payload: Uint8Array, previous: Rival | undefined): Rival {
  const { cryptography } = culprit.life;
  const block = present(outlineCodec.decode(payload));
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
  const hasNames = block.names.some(({ hash }) => hash.length > 0);
  const body = hasNames ? block.body : blockBodyCodec.encode({ batches: rewritten, change });
  const parent = previous?.replaces === toHex(fields.parent) ? previous.hash : fields.parent;
  const header = blockHeaderCodec.encode({
    ...fields,
    parent,
    ...(hasNames ? { closings: [] } : { bodyHash: sha256(body), bodyBytes: body.length }),
  });
  return {
    payload: outlineCodec.encode({ header, body, names: block.names }),
    hash: sha256(header),
    replaces: toHex(sha256(block.header)),
  };
}
