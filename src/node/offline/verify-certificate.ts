/** Checks certificates against a committee file, with no node. */
import { type Committee, parseCommittee } from '../../committee/index.js';
import { type Certificate as Inner, type Cryptography, verifyCertificates } from '../../crypto/index.js';
import { checkPossession, createCryptography } from '../../crypto/native.js';
import { decodeText, readText } from '../../input/index.js';
import { sha256, TawaError, toHex } from '../../runtime/index.js';
import {
  type Certificate,
  checkThreshold,
  readCertificate,
  THRESHOLDS,
  type VerifyOptions,
} from '../api/index.js';

/** As many as the cryptography keeps the decoded keys of. */
const COMMITTEES_KEPT = 4;

/** By the hash of the file's text, the least recently used first. */
const committees = new Map<string, Promise<Committee>>();
let cryptography: Promise<Cryptography> | undefined;

/**
 * Whether the certificate holds the valid votes of a quorum of this committee, or of another threshold, in its
 * epoch. A malformed one gives false. It rejects if the file is no sound committee, or one of its proofs of possession does not hold.
 *
 * @param committeeFile The file's path, or its bytes. A topology that it names is not read.
 */
export async function verifyCertificate(
  certificate: Certificate,
  committeeFile: string | Uint8Array,
  options?: Pick<VerifyOptions, 'threshold'>,
): Promise<boolean> {
  const threshold = checkThreshold(options?.threshold, THRESHOLDS);
  const read = readUntrusted(certificate);
  const committee = await committeeIn(committeeFile);
  cryptography ??= createCryptography(undefined, { threads: 0 });
  return read !== undefined && verifyCertificates(await cryptography, committee, [read], threshold);
}

function readUntrusted(certificate: Certificate): Inner | undefined {
  try {
    return readCertificate(certificate);
  } catch (error) {
    if (error instanceof TawaError) return undefined;
    throw error;
  }
}

function committeeIn(file: string | Uint8Array): Promise<Committee> {
  if (typeof file !== 'string' && !(file instanceof Uint8Array))
    throw new TawaError('invalid', 'the committee file must be given as its path or as its bytes');
  const fileName = typeof file === 'string' ? file : 'the committee file';
  const text = typeof file === 'string' ? readText(file) : decodeText(file, fileName);
  const key = toHex(sha256(text));
  const committee = committees.get(key) ?? checkCommittee(text, fileName);
  committees.delete(key);
  committees.set(key, committee);
  for (const oldest of committees.keys()) if (committees.size > COMMITTEES_KEPT) committees.delete(oldest);
  // A refusal is not kept: it names a file, and the same text may come under another name.
  committee.catch(() => committees.delete(key));
  return committee;
}

async function checkCommittee(text: string, fileName: string): Promise<Committee> {
  const { committee, source } = parseCommittee(text, fileName);
  await checkPossession(committee, source);
  return committee;
}
