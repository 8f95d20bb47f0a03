// What the pieces of a member's work that can be run alone cost on this machine.
import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadBlst } from '../../src/crypto/engine/blst.js';
import { createCryptography, generateKeys } from '../../src/crypto/native.js';
import { present } from '../../src/runtime/index.js';
import type { Costs } from '../../src/simulator/machine/costs.js';
import { quantile } from '../../src/simulator/measuring/index.js';
import { openStore } from '../../src/store/index.js';

const SAMPLES = 9;
const POINTS = 400;
const PAYLOAD_BYTES = 256_000;
const CODE = { needed: 8, total: 12 };
/** A block, the vote for it, and an earlier block's entry in the log. */
const WRITES_PER_SYNC = 3;

/** The median CPU time of one call, over all threads. */
async function cpuMsOf(runs: number, work: () => unknown): Promise<number> {
  const samplesMs = [];
  for (let sample = 0; sample < SAMPLES; sample++) {
    const start = process.cpuUsage();
    for (let run = 0; run < runs; run++) await work();
    const { user, system } = process.cpuUsage(start);
    samplesMs.push((user + system) / 1000 / runs);
  }
  return present(quantile(samplesMs, 0.5) ?? undefined);
}

export async function measurePrimitives(): Promise<Partial<Costs>> {
  return { ...(await measureBls()), ...(await measureOtherCryptography()), diskCall: await measureWrite() };
}

async function measureBls(): Promise<Partial<Costs>> {
  const blst = present(loadBlst(), 'blst');
  const secret = blst.SecretKey.fromBytes(generateKeys().blsSecret);
  const message = randomBytes(32);
  const [key, signature] = [secret.toPublicKey(), secret.sign(message)];
  const bytes = signature.toBytes();
  const others = Array.from({ length: POINTS }, () => blst.SecretKey.fromKeygen(randomBytes(32)));
  const keys = others.map((other) => other.toPublicKey());
  const signatures = others.map((other) => other.sign(message));
  return {
    blsSign: await cpuMsOf(50, () => secret.sign(message).toBytes()),
    blsVerify: await cpuMsOf(20, () => blst.verify(message, key, signature, false, false)),
    blsRead: await cpuMsOf(200, () => blst.Signature.fromBytes(bytes)),
    blsGroupCheck: await cpuMsOf(200, () => signature.sigValidate()),
    blsAddKey: (await cpuMsOf(20, () => blst.aggregatePublicKeys(keys))) / POINTS,
    blsAddSignature: (await cpuMsOf(20, () => blst.aggregateSignatures(signatures))) / POINTS,
  };
}

async function measureOtherCryptography(): Promise<Partial<Costs>> {
  const cryptography = await createCryptography(generateKeys(), { threads: 0 });
  const [message, payload] = [randomBytes(32), randomBytes(PAYLOAD_BYTES)];
  const signature = cryptography.signAsNode(message);
  const hashPerByte = (await cpuMsOf(50, () => cryptography.hash(payload))) / PAYLOAD_BYTES;
  const encodePerByte = (await cpuMsOf(10, () => cryptography.encode(payload, CODE))) / PAYLOAD_BYTES;
  const { needed, total } = CODE;
  return {
    nodeSign: await cpuMsOf(200, () => cryptography.signAsNode(message)),
    nodeVerify: await cpuMsOf(200, () => cryptography.verifyNode(cryptography.nodeKey, message, signature)),
    hashPerByte,
    codePerByte: (encodePerByte - (total / needed) * hashPerByte) / (total - needed),
  };
}

async function measureWrite(): Promise<number> {
  const folder = await mkdtemp(join(tmpdir(), 'tawa-costs-'));
  const store = await openStore(folder, { create: true });
  const value = randomBytes(200);
  let written = 0;
  const write = (): Promise<void> => store.write([{ key: `record/${written++}`, value }]);
  try {
    const syncMs = await cpuMsOf(50, () => Promise.all(Array.from({ length: WRITES_PER_SYNC }, write)));
    return syncMs / WRITES_PER_SYNC;
  } finally {
    await store.close();
    await rm(folder, { recursive: true });
  }
}
