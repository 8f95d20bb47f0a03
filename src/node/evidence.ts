/** Evidence of double signing: kept on disk, shown as JSON, and checked offline. */
import { z } from 'zod';
import type { Committee } from '../committee/index.js';
import type { Cryptography } from '../crypto/index.js';
import { quote } from '../input/index.js';
import { type Evidence, verifyEvidence } from '../overlay/index.js';
import { type Storage, TawaError, toHex } from '../runtime/index.js';
import type * as api from './api/index.js';
import {
  bytesOf,
  decodeJson,
  hex,
  jsonChange,
  readAll,
  readDocument,
  requireAsShown,
  round,
  sortable,
  whole,
} from './api/index.js';

export const EVIDENCE_FORMAT = 'tawa-evidence/1';

const PREFIX = 'node/evidence/';
const MAX_RECORDS = 256;

const schema = z.strictObject({
  format: z.literal(EVIDENCE_FORMAT),
  chain: z.string(),
  kind: z.enum(['headers', 'votes']),
  round,
  culprits: z.array(whole),
  statements: hex,
});

export type EvidenceDocument = z.infer<typeof schema>;

function evidenceDocument(chain: string, { kind, round, culprits, bytes }: Evidence): EvidenceDocument {
  const { epoch, view, sequence, phase } = round;
  return {
    format: EVIDENCE_FORMAT,
    chain,
    kind,
    round: { epoch, view, sequence, phase },
    culprits: [...culprits],
    statements: toHex(bytes),
  };
}

/** Throws a `TawaError` that says why, unless every field of the document is proven. */
export async function checkEvidenceDocument(
  cryptography: Cryptography,
  committee: Committee,
  value: unknown,
): Promise<EvidenceDocument> {
  const shown = readDocument(value, 'the evidence', schema);
  if (shown.chain !== committee.chain || shown.round.epoch !== committee.epoch) {
    throw new TawaError(
      'invalid',
      `it needs the committee of epoch ${shown.round.epoch} of the chain ${quote(shown.chain)}, not that of epoch ${committee.epoch} of ${quote(committee.chain)}`,
    );
  }
  const evidence = await verifyEvidence(cryptography, committee, bytesOf(shown.statements));
  requireAsShown(shown, evidenceDocument(committee.chain, evidence));
  return shown;
}

/**
 * Keeps the first evidence against each member in each epoch, so that one culprit cannot crowd out another's.
 * Past the limit, that of the earliest epoch goes.
 */
export class EvidenceKeeper {
  private constructor(
    private readonly storage: Storage,
    private readonly chain: string,
    private readonly documents: Map<string, EvidenceDocument>,
    private readonly maxRecords: number,
  ) {}

  static async open(storage: Storage, chain: string, maxRecords = MAX_RECORDS): Promise<EvidenceKeeper> {
    const records = await readAll(storage, PREFIX);
    const documents = records.map(
      ({ key, value }) => [key, decodeJson<EvidenceDocument>(key, value)] as const,
    );
    return new EvidenceKeeper(storage, chain, new Map(documents), maxRecords);
  }

  /** Resolves to whether it named a new culprit, and so was kept. */
  async keep(evidence: Evidence): Promise<boolean> {
    const { epoch } = evidence.round;
    const earlier = [...this.documents.values()].filter(({ round }) => round.epoch === epoch);
    const known = new Set(earlier.flatMap(({ culprits }) => culprits));
    const culprit = evidence.culprits.find((member) => !known.has(member));
    if (culprit === undefined) return false;

    const key = PREFIX + sortable(epoch, culprit);
    const document = evidenceDocument(this.chain, evidence);
    this.documents.set(key, document);
    const dropped = [...this.documents.keys()].sort().slice(0, -this.maxRecords);
    for (const old of dropped) this.documents.delete(old);
    await this.storage.write([jsonChange(key, document), ...dropped.map((old) => ({ key: old }))]);
    return true;
  }

  list(): api.Evidence[] {
    return [...this.documents.values()].map((document) => {
      const { kind, round, culprits } = document;
      return { kind, round, culprits, json: JSON.stringify(document) };
    });
  }
}
