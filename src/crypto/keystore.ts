/**
 * EIP-2335 keystores, on Node's own ciphers. @chainsafe/bls-keystore has only asynchronous calls, while a libp2p
 * service must have its keys as it is made; the tests check each against the other. No message holds a secret.
 */
import { createCipheriv, pbkdf2Sync, randomBytes, randomUUID, scryptSync } from 'node:crypto';
import { z } from 'zod';
import { Source } from '../input/index.js';
import { equalBytes, fromHex, sha256, TawaError, toHex } from '../runtime/index.js';

/** The standard's own parameters: 256 MiB, and about a second. */
const SCRYPT = { dklen: 32, n: 1 << 18, r: 8, p: 1 };
/** Four times the standard's for scrypt, and forty for PBKDF2, so that a damaged file cannot hang a start. */
const MAX_SCRYPT_BLOCKS = 1 << 23;
const MAX_PBKDF2_ROUNDS = 10_000_000;

const hex = z
  .string()
  .regex(/^(0x)?([0-9a-f]{2})*$/i, 'must be hex')
  .transform((text): Uint8Array => fromHex(text) ?? new Uint8Array());
const hexOf = (length: number): typeof hex =>
  hex.refine((bytes) => bytes.length === length, `must have ${2 * length} hex digits`);

const common = { dklen: z.int().min(32).max(64), salt: hex };
const scryptParams = z
  .object({ ...common, n: z.int().min(2), r: z.int().min(1).max(1024), p: z.int().min(1).max(1024) })
  .refine(({ n }) => Number.isInteger(Math.log2(n)), { path: ['n'], error: 'must be a power of two' })
  .refine(({ n, r }) => Math.log2(n) < 16 * r, { path: ['n'], error: 'is too large for this r' })
  .refine(({ n, r, p }) => n * r * p <= MAX_SCRYPT_BLOCKS, `n × r × p must be at most ${MAX_SCRYPT_BLOCKS}`);
const pbkdf2Params = z.object({
  ...common,
  c: z.int().min(1).max(MAX_PBKDF2_ROUNDS),
  prf: z.literal('hmac-sha256'),
});

const schema = z.object({
  crypto: z.object({
    kdf: z.discriminatedUnion(
      'function',
      [
        z.object({ function: z.literal('scrypt'), params: scryptParams }),
        z.object({ function: z.literal('pbkdf2'), params: pbkdf2Params }),
      ],
      'must name the function scrypt or pbkdf2',
    ),
    checksum: z.object({ function: z.literal('sha256'), message: hexOf(32) }),
    cipher: z.object({
      function: z.literal('aes-128-ctr'),
      params: z.object({ iv: hexOf(16) }),
      message: hexOf(32),
    }),
  }),
  pubkey: hex.nullish(),
  version: z.literal([4, '4']),
});

export type Keystore = z.output<typeof schema>;

export function parseKeystore(text: string, fileName: string): Keystore {
  const refuse = (reason: string): never => {
    throw new TawaError('invalid', `${fileName}: ${reason}`);
  };
  let document: { version?: unknown; crypto?: unknown } | null = null;
  try {
    document = JSON.parse(text) as typeof document;
  } catch {
    // The parser's own message would quote the file, which may be the password's.
    refuse('this is not JSON, and so no EIP-2335 keystore; copy the file again, unchanged');
  }
  if (Array.isArray(document)) refuse('this is a list, as deposit data is; name one keystore');
  const { version, crypto } = (document ?? {}) as { version?: unknown; crypto?: unknown };
  if (version === 3) refuse("this keystore of version 3 holds an Ethereum account's key, not a BLS key");
  if (crypto === undefined) refuse('this is no EIP-2335 keystore, since it has no "crypto"');
  return new Source(document, fileName).check(schema).value;
}

/** Undefined if the password is wrong, or the keystore damaged: its checksum cannot tell which. It blocks. */
export function openKeystore({ crypto }: Keystore, password: string): Uint8Array | undefined {
  const { kdf, checksum, cipher } = crypto;
  const key = deriveKey(kdf, password);
  if (!equalBytes(checksumOf(key, cipher.message), checksum.message)) return undefined;
  return applyCipher(key, cipher.params.iv, cipher.message);
}

export function formatKeystore(
  secret: Uint8Array,
  { publicKey, description, password }: { publicKey: Uint8Array; description: string; password: string },
): string {
  const [salt, iv] = [randomBytes(32), randomBytes(16)];
  const key = deriveKey({ function: 'scrypt', params: { ...SCRYPT, salt } }, password);
  const sealed = applyCipher(key, iv, secret);
  const crypto = {
    kdf: { function: 'scrypt', params: { ...SCRYPT, salt: toHex(salt) }, message: '' },
    checksum: { function: 'sha256', params: {}, message: toHex(checksumOf(key, sealed)) },
    cipher: { function: 'aes-128-ctr', params: { iv: toHex(iv) }, message: toHex(sealed) },
  };
  const document = {
    crypto,
    description,
    pubkey: toHex(publicKey),
    path: '',
    uuid: randomUUID(),
    version: 4,
  };
  return `${JSON.stringify(document, undefined, 2)}\n`;
}

/** What the standard derives the key from. Line ends are control codes, so a file's last one does not count. */
export function normalisePassword(password: string): string {
  return password.normalize('NFKD').replace(/\p{Cc}/gu, '');
}

function deriveKey(kdf: Keystore['crypto']['kdf'], password: string): Uint8Array {
  const { salt, dklen } = kdf.params;
  const text = normalisePassword(password);
  if (kdf.function === 'pbkdf2') return pbkdf2Sync(text, salt, kdf.params.c, dklen, 'sha256');
  const { n, r, p } = kdf.params;
  return scryptSync(text, salt, dklen, { N: n, r, p, maxmem: 128 * r * (n + p + 2) });
}

function checksumOf(key: Uint8Array, sealed: Uint8Array): Uint8Array {
  return sha256(Buffer.concat([key.subarray(16, 32), sealed]));
}

/** Counter mode is its own inverse. */
function applyCipher(key: Uint8Array, iv: Uint8Array, bytes: Uint8Array): Uint8Array {
  const cipher = createCipheriv('aes-128-ctr', key.subarray(0, 16), iv);
  return new Uint8Array(Buffer.concat([cipher.update(bytes), cipher.final()]));
}
