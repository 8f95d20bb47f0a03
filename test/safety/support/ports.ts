/** A member's world, in which nothing takes time unless a test holds it back. */
import { completeEncoding, layOutPayload, layOutPieces } from '../../../src/crypto/erasure.js';
import { seededRandom, sha256 } from '../../../src/runtime/index.js';
import * as standIn from '../../../src/simulator/machine/signatures.js';
import { Time } from '../../../src/simulator/time/time.js';

/** Resolves once every promise that can settle has. */
export const settled = () => new Promise(setImmediate);

/** Lets work pass, in order, unless it is held. */
class Turnstile {
  passed = Promise.resolve();

  /** Returns the function that lets the work go on. */
  hold() {
    let open;
    this.passed = new Promise((resolve) => (open = resolve));
    return () => (open(), settled());
  }
}

/** `hold` delays its writes. */
export class Disk extends Turnstile {
  contents = new Map();

  /** What a power failure would leave. */
  copy() {
    return Object.assign(new Disk(), { contents: new Map(this.contents) });
  }

  async get(key) {
    return this.contents.get(key);
  }

  async scan({ from, to, limit, reverse }) {
    const keys = [...this.contents.keys()].filter((key) => key >= from && key < to).sort();
    if (reverse) keys.reverse();
    return keys.slice(0, limit).map((key) => ({ key, value: this.contents.get(key) }));
  }

  async write(changes) {
    await this.passed;
    for (const { key, value } of changes) {
      if (typeof key !== 'string') throw new TypeError('A change has no key');
      if (value) this.contents.set(key, value);
      else this.contents.delete(key);
    }
  }
}

/** `hold` delays its checks of BLS signatures, and `checks` counts them. */
export class Signing extends Turnstile {
  checks = 0;
  hash = (bytes) => sha256(bytes);
  verifyNode = standIn.verifyNode;

  constructor({ nodeKey, blsKey } = {}) {
    super();
    this.nodeKey = nodeKey;
    this.signAsNode = (message) => standIn.signAsNode(nodeKey, message);
    this.sign = async (message) => standIn.sign(blsKey, message);
  }

  async verify(committee, claims) {
    this.checks++;
    await this.passed;
    return claims.every((claim) => standIn.verify(committee, claim.message, claim.signers, claim.signature));
  }

  async sumAndVerify(committee, message, signers, addends) {
    const signature = standIn.sum(addends);
    return signature && (await this.verify(committee, [{ message, signers, signature }]))
      ? signature
      : undefined;
  }

  async encode(payload, code) {
    return completeEncoding(layOutPayload(payload, code));
  }

  async decode(pieces, payloadBytes, code) {
    return completeEncoding(layOutPieces(pieces, payloadBytes, code));
  }
}

/** Time moves only in `runFor`, which rejects once the member has stopped itself. */
export function newRuntime() {
  const time = new Time();
  const logged = [];
  const log = (fields, message) => void logged.push({ ...fields, message });
  const after = (delayMs, action) => {
    time.at(time.nowMs + delayMs, () => action?.());
    return { cancel: () => void (action = undefined) };
  };
  return {
    clock: { nowMs: () => time.nowMs, after },
    random: seededRandom('safety'),
    logger: { debug: log, info: log, warn: log, error: log },
    fail: (error) => time.abort(error),
    logged,
    runFor: (durationMs = 0) => time.run(time.nowMs + durationMs),
  };
}
