/** One real member, whose peers and overlay are played by the test. Only this file knows how it is put together. */
import { blockCodec, Ledger, messageCodec } from '../../../src/hotstuff/chain/index.js';
import { startHotStuff } from '../../../src/hotstuff/index.js';
import { Peers } from '../../../src/hotstuff/peers/index.js';
import { BlockTree, loadState, Validator, Verifier, Voter } from '../../../src/hotstuff/safety/index.js';
import { Intake } from '../../../src/hotstuff/sync/index.js';
import { Handovers, roundPlanOf } from '../../../src/hotstuff/views/index.js';
import { createOverlay } from '../../../src/overlay/index.js';
import { Listeners, Scope, toHex } from '../../../src/runtime/index.js';
import { encoded } from './builder.js';
import { Disk, newRuntime, Signing } from './ports.js';

/** The member under test. The builder never makes it a proposer. */
export const SELF = 3;

const never = () => new Promise(() => {});

/** The real overlay on no network. It keeps what its host sends and votes for, and `events` speaks for it. */
function scriptedOverlay(runtime, cryptography) {
  const transport = {
    send: () => true,
    listen() {},
    prefer() {},
    uplinkBusyMs: () => 0,
    queuedBytes: () => 0,
  };
  const [events, votes, sent] = [new Listeners(), [], []];
  return Object.assign(createOverlay({ runtime, transport, cryptography }), {
    events,
    votes,
    sent,
    on: (name, listener) => events.on(name, listener),
    enterView() {},
    ready: never,
    aggregate: () => ({ quorum: never(), closing: never() }),
    vote: async ({ view, sequence }, hash) => void votes.push({ view, height: sequence, hash }),
    send: (to, bytes) =>
      sent.push(...[to].flat().map((peer) => ({ peer, ...messageCodec.decode(bytes) }))) > 0,
  });
}

function initOf({ chain }, { self = SELF, ...options }) {
  const runtime = newRuntime();
  const cryptography = new Signing(chain.roster[self]);
  const { genesis, decodeEpoch } = chain;
  const overlay = scriptedOverlay(runtime, cryptography);
  return { runtime, cryptography, overlay, storage: new Disk(), genesis, decodeEpoch, ...options };
}

/** The parts that hold the rules, with nothing to drive them. `options` change their `HotStuffInit`. */
export async function openParts(builder, options = {}) {
  const init = initOf(builder, options);
  const ledger = await Ledger.open(init);
  init.overlay.install(ledger.era.epoch);
  const [scope, verifier] = [new Scope(init.runtime), new Verifier(init, ledger.eras)];
  const memory = await loadState(verifier, ledger);
  const tree = new BlockTree(verifier, memory.recent, memory.sequences);
  const committed = [];
  tree.events.on('committed', (entry) => committed.push(entry));
  /** Puts a block and its missing ancestors into the tree, unchecked. */
  const insert = (block) => tree.get(block.hash) ?? tree.insert(block, insert(block.parent));
  const validator = new Validator(verifier, tree);
  const faultOf = async (block) => {
    const verdict = await validator.check(insert(block.parent), block, []);
    return verdict === block ? undefined : verdict;
  };
  const cast = (round, hash) => init.overlay.vote(round, hash);
  const voter = new Voter(verifier, tree, memory.voter, ledger, scope, cast);
  return { ...init, ledger, memory, scope, verifier, validator, tree, voter, committed, insert, faultOf };
}

/** The handovers that a member grants, while it leads `view`. */
export const handoversOf = ({ scope, overlay, verifier, tree }, view) =>
  new Handovers(scope, new Peers(scope, overlay, verifier.epoch), verifier, tree, { view, proposer: SELF });

export const intakeOf = ({ scope, validator, ledger, tree }) =>
  new Intake(scope, validator, ledger, tree, { proposed() {}, gap() {} });

/** What a new member finds wrong with a block, given its ancestors. */
export const faultOf = async (builder, block) => (await openParts(builder)).faultOf(block);

export const statusOf = (fields = {}) => ({ firstHeight: 1, height: 0, view: 0, ...fields });

/** The whole of HotStuff. Peers are named by their place in the roster. */
export async function startMember(builder, options = {}) {
  const init = initOf(builder, options);
  const { overlay, runtime, storage } = init;
  const hotstuff = await startHotStuff(init);
  const peers = builder.chain.roster.map(({ nodeKey }) => toHex(nodeKey));
  return {
    ...init,
    hotstuff,
    votes: overlay.votes,
    runFor: runtime.runFor,
    status: () => hotstuff.status(),
    log: async () => (await hotstuff.read(1, 128)).map((block) => block.hash),
    refusals: () => runtime.logged.flatMap(({ fault }) => fault ?? []),
    banned: () => runtime.logged.flatMap(({ member, reason }) => (reason ? member : [])),
    restart: (more = {}) => startMember(builder, { storage: storage.copy(), ...more }),
    /** Removes and returns the messages with this field that the member has sent. */
    take(field) {
      const taken = overlay.sent.filter((message) => message[field]);
      for (const message of taken) overlay.sent.splice(overlay.sent.indexOf(message), 1);
      return taken.map((message) => ({ ...message, to: peers.indexOf(message.peer) }));
    },
    /** Delivers blocks at one moment, each as its proposer would unless `delivery` says otherwise. */
    propose(blocks, delivery = {}) {
      for (const block of [blocks].flat()) {
        const { epoch, view, height, proposer } = block.header;
        overlay.events.emit('delivery', {
          round: { epoch, view, sequence: height, phase: 0 },
          origin: proposer,
          payload: blockCodec.encode(encoded(block)),
          plan: roundPlanOf(overlay.status().epoch, block.header),
          ...delivery,
        });
      }
      return runtime.runFor();
    },
    tell(from, message) {
      const body = messageCodec.encode({ epoch: hotstuff.status().epoch, ...message });
      overlay.events.emit('message', { from: peers[from], body });
      return runtime.runFor();
    },
  };
}
