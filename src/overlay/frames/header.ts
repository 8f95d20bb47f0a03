import type { Committee } from '../../committee/index.js';
import { type Cryptography, statement } from '../../crypto/index.js';
import { HASH_BYTES, sha256 } from '../../runtime/index.js';
import type { ViewPlan } from '../../topology/index.js';
import { LIMITS } from './limits.js';
import { type Header, headerCodec, type SignedHeader } from './messages.js';

/** A relay forwards each piece as it comes. This size keeps a 32 KB block whole. */
const PIECE_BYTES = 48 << 10;

/** How many pieces an unstriped payload is cut into. */
export function pieceCount(payloadBytes: number): number {
  return Math.max(1, Math.ceil(payloadBytes / PIECE_BYTES));
}

export function isStriped(header: Header): boolean {
  return header.needed < header.total;
}

export function pieceBytes(header: Header, index: number): number {
  const fullBytes = Math.ceil(header.payloadBytes / header.needed);
  return isStriped(header) ? fullBytes : Math.min(fullBytes, header.payloadBytes - index * fullBytes);
}

export function isValidPlan(plan: ViewPlan, committee: Committee): boolean {
  return (
    plan.leader < committee.size &&
    plan.seed.length <= LIMITS.seedBytes &&
    plan.demoted.every((member, at) => member < committee.size && member > (plan.demoted[at - 1] ?? -1))
  );
}

function isWellFormed(header: Header, committee: Committee): boolean {
  const { plan, origin, view, payloadBytes, needed, total } = header;
  const cutAsAgreed = isStriped(header)
    ? needed >= 1 && payloadBytes >= needed
    : needed === total && total === pieceCount(payloadBytes);
  return (
    origin < committee.size &&
    isValidPlan(plan, committee) &&
    (plan.view === view ? plan.leader === origin : plan.view === view + 1) &&
    header.root.length === HASH_BYTES &&
    payloadBytes <= LIMITS.payloadBytes &&
    cutAsAgreed
  );
}

function headerMessage(committee: Committee, { view, sequence }: Header, bytes: Uint8Array): Uint8Array {
  return statement(
    'header',
    committee.chainId,
    { epoch: committee.epoch, view, sequence, phase: 0 },
    sha256(bytes),
  );
}

export function signHeader(cryptography: Cryptography, committee: Committee, header: Header): SignedHeader {
  const bytes = headerCodec.encode(header);
  return { header: bytes, signature: cryptography.signAsNode(headerMessage(committee, header, bytes)) };
}

/** Whether `header`, the decoded form of `signed`, is well formed and signed by the origin that it names. */
export function verifyHeader(
  cryptography: Pick<Cryptography, 'verifyNode'>,
  committee: Committee,
  header: Header,
  signed: SignedHeader,
): boolean {
  if (!isWellFormed(header, committee)) return false;
  const message = headerMessage(committee, header, signed.header);
  return cryptography.verifyNode(committee.member(header.origin).nodeKey, message, signed.signature);
}
