/** Keystores and their passwords as files. A password is only ever read from a file, and is never shown. */
import { existsSync, statSync } from 'node:fs';
import { normalisePassword, openKeystore, parseKeystore } from '../../crypto/keystore.js';
import { blsKeyOf, isBlsSecret, nodeKeyOf } from '../../crypto/native.js';
import { decodeText, readBytes, readText } from '../../input/index.js';
import { equalBytes, TawaError } from '../../runtime/index.js';

const MAX_PASSWORD_BYTES = 4096;
const MAX_KEYSTORE_BYTES = 64 << 10;

export interface Password {
  readonly file: string;
  readonly text: string;
}

export function readPassword(file: string): Password {
  // The name is not shown, since it may be the password itself.
  if (!existsSync(file))
    throw new TawaError('invalid', 'there is no such password file; name a file that holds the password');
  const bytes = readBytes(file, MAX_PASSWORD_BYTES);
  if (statSync(file).isFile()) requirePrivate(file, 'a password');
  const text = decodeText(bytes, file, MAX_PASSWORD_BYTES, () => {
    throw new TawaError('invalid', `${file}: the password's encoding is in doubt; save the file as UTF-8`);
  });
  return { file, text };
}

/** For new keystores. It refuses what would lock them under another password than the one that their owner sees. */
export function checkNewPassword({ file, text }: Password): void {
  const refuse = (reason: string): never => {
    throw new TawaError('invalid', `${file}: ${reason}`);
  };
  const password = normalisePassword(text);
  if (password.trim() === '') refuse('the password is empty');
  if (text.trim().includes('\n')) refuse('this has several lines; leave only the password');
  if (password !== password.trim()) refuse('the password begins or ends with a space; remove it');
}

export function readKeystore(file: string, kind: 'BLS' | 'node', password: Password): Uint8Array {
  const keystore = parseKeystore(readText(file, MAX_KEYSTORE_BYTES), file);
  // `echo password > file` on Windows leaves a space that nobody sees.
  const [exact, bare] = [normalisePassword(password.text), normalisePassword(password.text).trim()];
  const secret = openKeystore(keystore, exact) ?? (bare === exact ? undefined : openKeystore(keystore, bare));
  if (!secret) {
    const cause = `the password in ${password.file} is wrong, or the keystore is damaged`;
    throw new TawaError('invalid', `${file}: ${cause}${hintFor(password.text)}`);
  }
  const refuse = (reason: string): never => {
    throw new TawaError('invalid', `${file}: ${reason}`);
  };
  const { pubkey } = keystore;
  if (kind === 'BLS' && pubkey?.length === 32) refuse('this holds a node key, not a BLS key');
  const publicKey = kind === 'node' ? nodeKeyOf(secret) : isBlsSecret(secret) && blsKeyOf(secret);
  // The checksum does not cover the cipher's `iv`, so only this finds damage there.
  if (pubkey?.length && !(publicKey && equalBytes(pubkey, publicKey)))
    refuse(`its pubkey is not that of the ${kind} key in it`);
  if (!publicKey) refuse('its secret is no BLS12-381 key');
  return secret;
}

function hintFor(text: string): string {
  const password = normalisePassword(text);
  if (password === '') return '; that file is empty';
  if (text.trim().includes('\n')) return '; that file has several lines, and all of them count';
  return /^["'“‘].*["'”’]$/.test(password) ? '; the quotes around it count' : '';
}

/**
 * Only the owner may read a secret. The one exception is a read-only file that its group may read too, which is
 * how Kubernetes mounts a Secret for a pod that does not run as root.
 */
export function requirePrivate(path: string, secret: string): void {
  const mode = statSync(path).mode & 0o777;
  if (process.platform === 'win32' || (mode & 0o077) === 0 || mode === 0o440) return;
  throw new TawaError(
    'invalid',
    `${path} holds ${secret}, but its mode ${mode.toString(8)} lets others at it. Run \`chmod 600\` on it, or mount its Secret with defaultMode: 0400`,
  );
}
