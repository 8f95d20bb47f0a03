/** keys.json, which holds the secret keys or names the keystores that do. */
import { existsSync, lstatSync, statSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { formatKeystore } from '../../crypto/keystore.js';
import { blsKeyOf, checkSecretKeys, nodeKeyOf, type SecretKeys } from '../../crypto/native.js';
import { readText, Source } from '../../input/index.js';
import { TawaError, toHex } from '../../runtime/index.js';
import { syncDirectory, syncFile } from '../../store/index.js';
import { checkNewPassword, type Password, readKeystore, readPassword, requirePrivate } from './keystores.js';

const PLAIN = 'tawa-keys/1';
const PROTECTED = 'tawa-keystores/1';
const KEYSTORES = { nodeKeystore: 'node-keystore.json', blsKeystore: 'bls-keystore.json' };
const MAX_KEYS_BYTES = 4096;

const secret = z
  .string()
  .regex(/^[0-9a-f]{64}$/i)
  .transform((text): Uint8Array => Buffer.from(text, 'hex'));
const plainSchema = z.object({ format: z.literal(PLAIN), nodeSeed: secret, blsSecret: secret.optional() });

const path = z.string().min(1);
const protectedSchema = z.strictObject({
  format: z.literal(PROTECTED),
  nodeKeystore: path,
  blsKeystore: path.optional(),
  passwordFile: path.optional(),
});

export function formatKeys({ nodeSeed, blsSecret }: SecretKeys): string {
  return toJson({ format: PLAIN, nodeSeed: toHex(nodeSeed), blsSecret: blsSecret && toHex(blsSecret) });
}

/** With keystores, it blocks for about a second for each. */
export function readKeys(file: string): SecretKeys {
  const document = readDocument(file);
  if (document?.format === PROTECTED) return unlock(file, document);
  if (document?.crypto !== undefined) {
    throw new TawaError(
      'invalid',
      `${file}: this is a keystore, and a member has two keys; make a home of it with \`tawa keygen --import-keystore\``,
    );
  }
  requirePrivate(file, 'secret keys');
  const keys = plainSchema.safeParse(document).data;
  if (keys) return keys;
  throw new TawaError(
    'invalid',
    `${file}: this is not a key file of the format ${PLAIN}, as \`tawa keygen\` writes it`,
  );
}

/** Makes `file`, and with a password the keystores beside it. */
export async function writeKeys(file: string, keys: SecretKeys, password?: Password): Promise<void> {
  const text = password ? await writeKeystores(dirname(file), keys, password) : formatKeys(keys);
  await syncFile(file, 'wx', text, 0o600);
}

/** Moves plain keys into keystores. They are replaced only once the keystores are on disk, and have opened. */
export async function protectKeys(file: string, password: Password): Promise<void> {
  if (readDocument(file)?.format === PROTECTED)
    throw new TawaError('invalid', `the keys of ${file} are already in keystores`);
  const keys = readKeys(file);
  checkSecretKeys(keys);
  // Replacing a link would leave the plain keys where it led.
  if (lstatSync(file).isSymbolicLink())
    throw new TawaError('invalid', `${file} is a link; give --keys the file that it leads to`);
  const text = await writeKeystores(dirname(file), keys, password);
  const draft = `${file}.new`;
  await rm(draft, { force: true });
  await syncFile(draft, 'wx', text, 0o600);
  if (formatKeys(unlock(draft, JSON.parse(text), password)) !== formatKeys(keys))
    throw new TawaError(
      'storage',
      `the new keystores do not give back the keys, so ${file} was left as it is`,
    );
  await rename(draft, file);
  await syncDirectory(dirname(file));
}

function readDocument(file: string): { format?: unknown; crypto?: unknown } | undefined {
  // A doubt, or the parser's own message, would quote the secrets.
  const text = readText(file, MAX_KEYS_BYTES, () => {});
  try {
    return (JSON.parse(text) as object | null) ?? undefined;
  } catch {
    if (!text.includes(PROTECTED)) return undefined;
    throw new TawaError(
      'invalid',
      `${file}: this is not valid JSON; look for a stray comma, a comment or a single backslash`,
    );
  }
}

function unlock(file: string, document: unknown, known?: Password): SecretKeys {
  const { nodeKeystore, blsKeystore, passwordFile } = new Source(document, file).check(protectedSchema).value;
  const beside = (name: string): string => resolve(dirname(file), name);
  const password = known ?? findPassword(file, passwordFile && beside(passwordFile));
  return {
    nodeSeed: readKeystore(beside(nodeKeystore), 'node', password),
    blsSecret: blsKeystore === undefined ? undefined : readKeystore(beside(blsKeystore), 'BLS', password),
  };
}

function findPassword(file: string, named: string | undefined): Password {
  const given = process.env.TAWA_PASSWORD_FILE;
  // Its value is not shown, since it may be the password itself.
  if (given && !existsSync(given))
    throw new TawaError(
      'invalid',
      'TAWA_PASSWORD_FILE must name a file that holds the password, and there is no such file',
    );
  const found = given || named;
  if (found && existsSync(found)) return readPassword(found);
  throw new TawaError(
    'invalid',
    `the keys of ${file} are in keystores${found ? `, and their password file ${found} is missing` : ''}; ` +
      'name the file that holds the password in TAWA_PASSWORD_FILE, or as its "passwordFile"',
  );
}

/** Returns the text of the keys.json that names them. */
async function writeKeystores(folder: string, keys: SecretKeys, password: Password): Promise<string> {
  checkNewPassword(password);
  const taken = Object.values(KEYSTORES).find((name) => existsSync(join(folder, name)));
  if (taken)
    throw new TawaError(
      'invalid',
      `${join(folder, taken)} already exists, and keys are never overwritten; move it away`,
    );
  const write = (name: string, key: Uint8Array, publicKey: Uint8Array, description: string): Promise<void> =>
    syncFile(
      join(folder, name),
      'wx',
      formatKeystore(key, { publicKey, description, password: password.text }),
      0o600,
    );
  const { nodeSeed, blsSecret } = keys;
  await write(KEYSTORES.nodeKeystore, nodeSeed, nodeKeyOf(nodeSeed), 'The Ed25519 seed of a Tawa node');
  if (blsSecret)
    await write(KEYSTORES.blsKeystore, blsSecret, blsKeyOf(blsSecret), 'The BLS key of a Tawa member');
  await syncDirectory(folder);
  // A pipe, or a descriptor of this process, will not be there at the next start.
  const lasts =
    statSync(password.file).isFile() && !/^\/(dev\/(fd\/|stdin$)|proc\/)/.test(resolve(password.file));
  return toJson({
    format: PROTECTED,
    nodeKeystore: KEYSTORES.nodeKeystore,
    blsKeystore: blsSecret && KEYSTORES.blsKeystore,
    passwordFile: lasts ? resolve(password.file) : undefined,
  });
}

function toJson(document: object): string {
  return `${JSON.stringify(document, undefined, 2)}\n`;
}
