import { statSync } from 'node:fs';
import { z } from 'zod';
import type { SecretKeys } from '../../crypto/native.js';
import { readText } from '../../input/index.js';
import { TawaError, toHex } from '../../runtime/index.js';

const FORMAT = 'tawa-keys/1';

const secret = z
  .string()
  .regex(/^[0-9a-f]{64}$/i)
  .transform((text): Uint8Array => Buffer.from(text, 'hex'));

const schema = z.object({ format: z.literal(FORMAT), nodeSeed: secret, blsSecret: secret.optional() });

export function formatKeys({ nodeSeed, blsSecret }: SecretKeys): string {
  const document = { format: FORMAT, nodeSeed: toHex(nodeSeed), blsSecret: blsSecret && toHex(blsSecret) };
  return `${JSON.stringify(document, undefined, 2)}\n`;
}

export function readKeys(path: string): SecretKeys {
  const text = readText(path, 4096);
  requirePrivate(path);
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    // The parsers' own messages would quote the secrets.
    throw new TawaError(
      'invalid',
      `${path}: this is not a key file of the format ${FORMAT}, as \`tawa keygen\` writes it`,
    );
  }
}

/**
 * Only the owner may read a secret. The one exception is a read-only file that its group may read too, which is
 * how Kubernetes mounts a Secret for a pod that does not run as root.
 */
function requirePrivate(path: string): void {
  const mode = statSync(path).mode & 0o777;
  if (process.platform === 'win32' || (mode & 0o077) === 0 || mode === 0o440) return;
  throw new TawaError(
    'invalid',
    `${path} holds secret keys, but its mode ${mode.toString(8)} lets others at it. Run \`chmod 600\` on it, or mount its Secret with defaultMode: 0400`,
  );
}
