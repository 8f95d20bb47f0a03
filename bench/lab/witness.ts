// Imported first by each node of a chaos run. Before a frame leaves, it appends every signed statement in it to
// a file beside the node's home, so the record outlives a `kill -9` and owes nothing to the node's own store.
import { openSync, writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import type { Frame } from '../../src/overlay/frames/messages.js';

const MAX_REMEMBERED = 100_000;

async function tap(path: string): Promise<void> {
  const { SignerSet } = await import('../../src/committee/index.js');
  const { Libp2pTransport } = await import('../../src/network/index.js');
  const { frameCodec, headerCodec } = await import('../../src/overlay/frames/messages.js');
  const { present, sha256, toHex } = await import('../../src/runtime/index.js');
  const file = openSync(path, 'a');
  const written = new Set<string>();

  /** Each as `MEMBER KIND ROUND=DIGEST`. */
  function* statementsIn({ epoch, piece, secondChance, report, acknowledgement }: Frame): Generator<string> {
    const signed = (piece ?? secondChance)?.header;
    if (signed) {
      const { origin, view, sequence } = present(headerCodec.decode(signed.header));
      yield `${origin} header ${epoch}/${view}/${sequence}=${toHex(sha256(signed.header))}`;
    }
    const { view, sequence, phase, parts = [] } = report ?? acknowledgement ?? {};
    for (const { signers, digest } of parts) {
      for (const member of present(SignerSet.decode(signers, 1 << 16)).members) {
        yield `${member} vote ${epoch}/${view}/${sequence}/${phase}=${toHex(digest)}`;
      }
    }
  }

  const { send } = Libp2pTransport.prototype;
  Libp2pTransport.prototype.send = function (peer, lane, frame) {
    if (written.size > MAX_REMEMBERED) written.clear();
    const news = [...statementsIn(present(frameCodec.decode(frame)))].filter((line) => !written.has(line));
    for (const line of news) written.add(line);
    if (news.length > 0) writeSync(file, `\n${news.join('\n')}\n`);
    return send.call(this, peer, lane, frame);
  };
}

if (isMainThread) await tap(`${process.argv[process.argv.indexOf('--home') + 1]}.signed`);
