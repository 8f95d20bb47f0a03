import { computeRewards, loadMember, tawa, verifyCertificate } from '../../src/index.js';
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { noise } from '@chainsafe/libp2p-noise';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { bls12_381 } from '@noble/curves/bls12-381.js';
import { createLibp2p } from 'libp2p';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { Committee, formatCommittee, parseCommittee } from '../../src/committee/index.js';
import { voteMessage } from '../../src/crypto/index.js';
import { checkPossession } from '../../src/crypto/native.js';
import { sha256 } from '../../src/runtime/index.js';
import { compress, infinity, ORDER, SIGNATURE_TAG, torsionPoint } from '../crypto/support.js';
import { guideVerifier } from '../examples/guide-verifier.js';
import { HAS_GRPCIO, NEEDS_GRPCIO, PYTHON } from '../examples/support.js';
import { initCluster, range } from '../support/cluster.js';

vi.mock('../../src/crypto/native.js', { spy: true });

const { G1, G2, longSignatures: bls } = bls12_381;
const round = { epoch: 0, view: 0, sequence: 3, phase: 0 };
const digest = sha256('block');
/** Members 0, 1 and 2 are a quorum. Members 1, 2 and 3 are three of four, but hold only two thirds. */
const WEIGHTS = [2n, 2n, 1n, 1n];

/** Prints whether the Python host takes each certificate on standard input for a proof. */
const ASK_PYTHON_HOST = `
import asyncio, json, sys, types
sys.dont_write_bytecode = True
sys.path.insert(0, "examples/python-host")
from host import Host, grpc, services, tawa

async def main():
    async with grpc.aio.insecure_channel("unix:" + sys.argv[1]) as channel:
        memory = types.SimpleNamespace(view=0, height=1)
        host = Host(services.OverlayStub(channel), tawa.Epoch(), 0, memory, 1)
        proofs = [host.proves({"value": "block", "certificate": one}, 0) for one in json.load(sys.stdin)]
        print(json.dumps([one is True for one in await asyncio.gather(*proofs, return_exceptions=True)]))

asyncio.run(main())
`;

describe.each(['tawa', 'host'])('under signing: %s', (signing) => {
  let cluster, committee, nodes, secrets, genuine, malformed, forged;

  /** Writes a variant of the committee file. */
  function fileWith(change, name = 'variant.yaml') {
    const path = join(cluster.folder, name);
    writeFileSync(path, formatCommittee(new Committee({ ...committee, ...change })));
    return path;
  }

  /** The sum of each member's vote, as often as `times` says. */
  function signatureOf(times, signed = round, signedDigest = digest) {
    const secret = times.reduce((sum, count, member) => sum + BigInt(count) * secrets[member], 0n);
    const point = bls.hash(voteMessage(committee, signed, signedDigest), SIGNATURE_TAG);
    return point.multiply(((secret % ORDER) + ORDER) % ORDER).toBytes();
  }

  const claim = (signers, multiplicities, times) => ({
    round,
    digest,
    signers,
    multiplicities,
    signature: signatureOf(times),
  });

  beforeAll(async () => {
    cluster = await initCluster({ members: 4, withRelays: true, mode: 'overlay', signing });
    committee = parseCommittee(readFileSync(cluster.committeeFile, 'utf8'), 'committee.yaml').committee;
    const members = committee.members.map((member, at) => ({ ...member, weight: WEIGHTS[at] }));
    committee = new Committee({ ...committee, members });
    fileWith({}, 'committee.yaml');
    secrets = range(4).map((member) => {
      const file = join(cluster.home(member), signing === 'host' ? 'host-key.json' : 'keys.json');
      return BigInt(`0x${JSON.parse(readFileSync(file, 'utf8')).blsSecret}`);
    });
    await cluster.start(3);
    nodes = [];
    for (const member of await Promise.all(range(3).map((at) => loadMember(cluster.home(at))))) {
      const node = await createLibp2p({
        privateKey: member.privateKey,
        addresses: { listen: [member.listen] },
        transports: [tcp()],
        connectionEncrypters: [noise()],
        streamMuxers: [yamux()],
        services: { tawa: tawa(member) },
      });
      nodes.push(node);
    }
    const hosts = [...nodes.map((node) => node.services.tawa), cluster.client(3).overlay];
    await Promise.all(hosts.map((host) => host.enterView({ epoch: 0, view: 0, leader: 0 })));
    const { quorum, closing } = hosts[0].aggregate(round);
    for (const [member, host] of hosts.entries()) {
      const own = range(4).map((other) => Number(other === member));
      await host.vote(round, digest, signing === 'host' ? { signature: signatureOf(own) } : {});
    }

    const valid = claim([0, 1, 2], [1, 1, 1], [1, 1, 1]);
    genuine = {
      "the overlay's quorum": await quorum,
      "the overlay's closing": await closing,
      'the least quorum': valid,
      'the greatest multiplicity': claim([0, 1, 3], [1, 2 ** 31 - 1, 2], [1, 2 ** 31 - 1, 0, 2]),
    };
    // Wherever it can, the signature fits the numbers, so that only the check in question stands in the way.
    malformed = {
      'zero multiplicities': claim([0, 1, 2], [1, 0, 0], [1]),
      'a negative multiplicity': claim([0, 1, 2], [1, 1, -1], [1, 1, -1]),
      'fractions that round to zero': claim([0, 1, 2], [1, 0.5, 0.5], [1]),
      'a fraction that rounds to one': { ...valid, multiplicities: [1, 1.5, 1] },
      'multiplicities that are no numbers': claim([0, 1, 2], [1, NaN, null], [1]),
      'multiplicities as text': { ...valid, multiplicities: ['1', '1', '1'] },
      'holes among the multiplicities': claim([0, 1, 2], Object.assign(Array(3), [1]), [1]),
      'too few multiplicities': claim([0, 1, 2], [1], [1]),
      'too many multiplicities': { ...valid, multiplicities: [1, 1, 1, 1] },
      'no multiplicities': { ...valid, multiplicities: undefined },
      'a multiplicity past the limit': claim([0, 1, 2], [1, 1, 2 ** 31], [1, 1, 2 ** 31]),
      'multiplicities that wrap to zero': claim([0, 1, 2], [1, 2 ** 32, 2 ** 32], [1]),
      'a multiplicity that wraps to one': { ...valid, multiplicities: [1, 1, 2 ** 32 + 1] },
      "multiplicities of the group's order": claim([0, 1, 2], [1, ORDER, ORDER], [1]),
      'an infinite multiplicity': claim([0, 1, 2], [1, 1, Infinity], [1, 1]),
      'a repeated signer': claim([0, 0, 0], [1, 1, 1], [3]),
      'signers out of order': { ...valid, signers: [1, 0, 2] },
      'a negative signer': claim([-1, 0, 1], [1, 1, 1], [1, 1, 0, 1]),
      'a fractional signer': { ...valid, signers: [0, 1, 2.5] },
      'a signer that wraps to a member': { ...valid, signers: [0, 1, 2 ** 32 + 2] },
      'a hole among the signers': { ...valid, signers: Object.assign(Array(3), { 1: 1, 2: 2 }) },
      'an unknown signer': claim([0, 1, 2, 4], [1, 1, 1, 1], [1, 1, 1]),
      'no signers': { ...valid, signers: [], multiplicities: [], signature: infinity(96) },
      'a short digest': {
        ...valid,
        digest: digest.subarray(1),
        signature: signatureOf([1, 1, 1], round, digest.subarray(1)),
      },
      'an uncompressed signature': {
        ...valid,
        signature: G2.Point.fromBytes(valid.signature).toBytes(false),
      },
      'no signature': { ...valid, signature: undefined },
      'a fractional view': { ...valid, round: { ...round, view: 0.5 } },
      'a phase that wraps': { ...valid, round: { ...round, phase: 2 ** 32 } },
      'no round': { ...valid, round: undefined },
      'no certificate': undefined,
    };
    const nextEpoch = { ...round, epoch: 1 };
    forged = {
      ...malformed,
      'three members without the weight': claim([1, 2, 3], [1, 1, 1], [0, 1, 1, 1]),
      'multiplicities in place of weight': claim([0, 1], [5, 5], [5, 5]),
      'a signer that did not sign': claim([0, 1, 2], [1, 1, 1], [1, 1]),
      'other multiplicities than were signed': { ...valid, multiplicities: [1, 2, 1] },
      'a signature at infinity': { ...valid, signature: infinity(96) },
      'a signature outside the group': {
        ...valid,
        signature: compress(G2.Point.fromBytes(valid.signature).add(torsionPoint('G2'))),
      },
      'a signature that is no point': { ...valid, signature: Buffer.alloc(96, 0x9f) },
      'another digest': { ...valid, digest: sha256('rival') },
      'votes for another epoch': { ...valid, round: nextEpoch, signature: signatureOf([1, 1, 1], nextEpoch) },
      ...(signing === 'tawa' && { 'another sequence': { ...valid, round: { ...round, sequence: 4 } } }),
    };
  });

  afterAll(async () => {
    await Promise.all((nodes ?? []).map((node) => node.stop()));
    await cluster?.stop();
  });

  async function expectVerdicts(verify) {
    const accepted = [];
    for (const [name, certificate] of Object.entries({ ...genuine, ...forged }))
      if (await verify(certificate)) accepted.push(name);
    expect(accepted).toEqual(Object.keys(genuine));
  }

  /** A node names the cause where the round is malformed, or its epoch is not installed. */
  const orRefusal = (verdict) =>
    verdict.catch(
      (error) => (expect(error.message).toMatch(/is missing|must be a whole|is not installed/), false),
    );

  test("the guide's snippet accepts real certificates and no forgery", async () => {
    await expectVerdicts(await guideVerifier(cluster.committeeFile));
  });

  test('verifyCertificate accepts real certificates and no forgery', async () => {
    await expectVerdicts((certificate) => verifyCertificate(certificate, cluster.committeeFile));
  });

  test('Verify accepts real certificates and no forgery, over gRPC and embedded', async () => {
    for (const overlay of [cluster.client(3).overlay, nodes[0].services.tawa])
      await expectVerdicts((certificate) => orRefusal(overlay.verify(certificate)));
  });

  test.skipIf(!HAS_GRPCIO || signing === 'host')(
    `the Python host accepts no forgery (${NEEDS_GRPCIO})`,
    () => {
      // In protobuf's JSON, a number may be written as text.
      const cases = Object.entries({ ...genuine, ...forged }).filter(([name]) => !name.endsWith('as text'));
      const base64 = (bytes) => bytes && Buffer.from(bytes).toString('base64');
      const input = JSON.stringify(
        cases.map(([, one]) => ({ ...one, digest: base64(one?.digest), signature: base64(one?.signature) })),
        (_key, value) => (typeof value === 'bigint' ? String(value) : value),
      );
      const socket = join(cluster.home(3), 'api.sock');
      const { stdout, stderr } = spawnSync(PYTHON, ['-c', ASK_PYTHON_HOST, socket], {
        input,
        encoding: 'utf8',
        timeout: 60_000,
      });
      expect(stdout, stderr).toMatch(/^\[/);
      const verdicts = JSON.parse(stdout);
      expect(cases.filter((_, at) => verdicts[at]).map(([name]) => name)).toEqual(Object.keys(genuine));
    },
  );

  test('computeRewards refuses every malformed certificate, on either basis', () => {
    for (const [name, certificate] of Object.entries(malformed)) {
      for (const basis of ['multiplicities', 'signers']) {
        const pay = () => computeRewards(certificate, { parents: [null, 0, 0, 0] }, 100n, { basis });
        expect(pay, name).toThrow(expect.objectContaining({ code: 'invalid' }));
      }
    }
  });

  test('a quorum formula takes the place of the weights', async () => {
    const file = fileWith({ quorum: { atLeast: 3, of: committee.members.map(({ name }) => name) } });
    const byGuide = await guideVerifier(file, (signers) => signers.length >= 3);
    for (const verify of [byGuide, (certificate) => verifyCertificate(certificate, readFileSync(file))]) {
      expect(await verify(forged['three members without the weight'])).toBe(true);
      expect(await verify(forged['multiplicities in place of weight'])).toBe(false);
    }
  });

  test("a committee with a key that cancels the others' is refused", async () => {
    const [first, second, third, last] = committee.members;
    const keyOf = ({ blsKey }) => G1.Point.fromBytes(blsKey);
    const blsKey = keyOf(third).subtract(keyOf(first)).subtract(keyOf(second)).toBytes();
    const file = fileWith({ members: [first, second, { ...third, blsKey }, last] });
    const alone = claim([0, 1, 2], [1, 1, 1], [0, 0, 1]);
    await expect(guideVerifier(file)).rejects.toThrow('proof of possession');
    await expect(verifyCertificate(alone, file)).rejects.toThrow(
      /variant.yaml:\d+.*does not prove possession/,
    );
    await expect(verifyCertificate(alone, readFileSync(file))).rejects.toThrow(/^the committee file:\d+/);
  });

  test('verifyCertificate checks a committee once, and notices when its file changes', async () => {
    const [certificate, file] = [
      genuine['the least quorum'],
      fileWith({ settings: { signing, blockBytes: 77 } }),
    ];
    checkPossession.mockClear();
    const verdicts = await Promise.all(range(5).map(() => verifyCertificate(certificate, file)));
    expect([...verdicts, await verifyCertificate(certificate, readFileSync(file))]).toEqual(
      Array(6).fill(true),
    );
    expect(checkPossession).toHaveBeenCalledTimes(1);
    expect(await verifyCertificate(certificate, fileWith({ epoch: 1 }))).toBe(false);
    await expect(verifyCertificate(certificate, `${file}.gone`)).rejects.toThrow('there is no such file');
    await expect(verifyCertificate(certificate, {})).rejects.toThrow('its path or as its bytes');
  });

  test('a program that calls verifyCertificate ends by itself', () => {
    const program = `
      import { verifyCertificate } from 'tawa';
      const revive = (_key, value) => (value?.type === 'Buffer' ? Buffer.from(value.data) : value);
      console.log(await verifyCertificate(JSON.parse(process.argv[1], revive), process.argv[2]));`;
    const { signature, ...rest } = genuine['the least quorum'];
    const text = JSON.stringify({ ...rest, digest: Buffer.from(digest), signature: Buffer.from(signature) });
    const args = ['--input-type=module', '-e', program, text, cluster.committeeFile];
    const ended = spawnSync(process.execPath, args, { encoding: 'utf8', timeout: 60_000 });
    expect(ended).toMatchObject({ status: 0, stdout: 'true\n' });
  });
});
