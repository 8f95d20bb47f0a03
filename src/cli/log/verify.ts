import type { Command } from 'commander';
import { checkPossession, createCryptography } from '../../crypto/native.js';
import { decodeText, readText } from '../../input/index.js';
import { readEpoch } from '../../node/api/epoch-files.js';
import { checkEvidenceDocument, EVIDENCE_FORMAT } from '../../node/evidence.js';
import { checkProofDocument, PROOF_FORMAT } from '../../node/log/proof-document.js';
import { TawaError } from '../../runtime/index.js';
import { counted, describeEvidence, examples, printJson } from '../terminal/index.js';

const MAX_PROOF_BYTES = 256 << 20;

type Document = { readonly format?: unknown } | null;

export function register(program: Command): void {
  program
    .command('verify')
    .description(
      'Checks a commit proof, or evidence of double signing, offline. Exits 1 if it does not hold.',
    )
    .argument('<proof>', 'from `tawa proof` or `tawa evidence --json`; - for standard input')
    .requiredOption('--committee <file>', "the first epoch's committee file; for evidence, that of its epoch")
    .option('--json', 'print the verdict as JSON')
    .addHelpText('after', examples('tawa verify --committee net/committee.yaml proof.json'))
    .action(verify);
}

async function verify(file: string, options: { committee: string; json?: boolean }): Promise<void> {
  const name = file === '-' ? 'standard input' : file;
  const epoch = readEpoch(options.committee);
  const text =
    file === '-' ? decodeText(await readInput(), name, MAX_PROOF_BYTES) : readText(file, MAX_PROOF_BYTES);
  const documents = parseDocuments(text, name);
  await checkPossession(epoch.committee);
  const cryptography = await createCryptography(undefined, { threads: 0 });

  const check = async (): Promise<[verdict: object, words: string]> => {
    if (documents[0]?.format === PROOF_FORMAT) {
      const { chain, height, hash, transactions, ...proof } = await checkProofDocument(
        cryptography,
        epoch,
        documents[0],
      );
      return [
        { chain, height, epoch: proof.epoch, hash, transactions: transactions.length },
        `Valid: block ${height} of epoch ${proof.epoch} is committed, with ${counted(transactions.length, 'transaction')} and the hash ${hash}.`,
      ];
    }
    const evidence = await Promise.all(
      documents.map((one) => checkEvidenceDocument(cryptography, epoch.committee, one)),
    );
    return [
      { evidence: evidence.map(({ kind, round, culprits }) => ({ kind, round, culprits })) },
      evidence.map((one) => `Valid: ${describeEvidence(one)}.`).join('\n'),
    ];
  };
  const [verdict, words] = await check().catch((error) => {
    if (!(error instanceof TawaError)) throw error;
    if (options.json) printJson({ valid: false, reason: error.message });
    throw new TawaError('precondition', `${name} is not valid: ${error.message}`);
  });
  if (options.json) printJson({ valid: true, ...verdict });
  else console.log(words);
}

/** Stops soon after the limit, however long the input goes on. */
async function readInput(): Promise<Uint8Array> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    if ((bytes += chunk.length) > MAX_PROOF_BYTES) break;
  }
  return Buffer.concat(chunks);
}

/** One commit proof, or one or more pieces of evidence. */
function parseDocuments(text: string, name: string): Document[] {
  let value: Document | Document[];
  try {
    value = JSON.parse(text) as Document | Document[];
  } catch (error) {
    throw new TawaError('invalid', `${name}: this is not JSON: ${(error as Error).message}`);
  }
  if (!Array.isArray(value) && value?.format === PROOF_FORMAT) return [value];
  const documents = Array.isArray(value) ? value : [value];
  if (documents.length === 0) throw new TawaError('invalid', `${name}: this list of evidence is empty`);
  if (documents.every((one) => one?.format === EVIDENCE_FORMAT)) return documents;
  throw new TawaError(
    'invalid',
    `${name}: this holds neither a proof (${PROOF_FORMAT}) nor evidence (${EVIDENCE_FORMAT})`,
  );
}
