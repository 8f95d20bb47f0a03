import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { readText } from '../../../input/index.js';
import { TawaError } from '../../../runtime/index.js';
import type { TlsFiles } from '../../home/index.js';
import type { TlsTexts } from './tls-context.js';

/** Reads one side's files for mutual TLS, and refuses any that are cut short or do not belong together. */
export function readTlsFiles(files: TlsFiles): TlsTexts {
  const certificate = readCertificates(files.certificate);
  const key = readPem(files.key);
  const authority = readCertificates(files.authority);
  try {
    // OpenSSL compares the two only if the key is of the certificate's type.
    createSecureContext({ cert: certificate, key, ca: authority });
    if (!new X509Certificate(certificate).checkPrivateKey(createPrivateKey(key)))
      throw new Error('they differ');
  } catch (error) {
    const cause = key.includes('ENCRYPTED') ? 'the key has a passphrase' : (error as Error).message;
    throw new TawaError(
      'invalid',
      `${files.certificate} and ${files.key} are not a certificate and its key: ${cause}`,
    );
  }
  return { certificate, key, authority };
}

function readPem(path: string): string {
  const text = readText(path);
  const begun = text.split('-----BEGIN ').length - 1;
  if (begun === 0) throw new TawaError('invalid', `${path}: this is not a PEM file`);
  if (text.match(/-----END [^-\n]+-----/g)?.length !== begun || /\n-+[A-Z]*\s*$/.test(text))
    throw new TawaError('invalid', `${path}: this PEM file is cut short`);
  return text;
}

/** OpenSSL would skip a damaged authority without a word, and then trust nobody. */
function readCertificates(path: string): string {
  const text = readPem(path);
  const blocks = text.match(/-----BEGIN [A-Z0-9 ]*CERTIFICATE-----[^-]*-----END [^-]*-----/g) ?? [];
  if (blocks.length === 0) throw new TawaError('invalid', `${path}: this file holds no certificate`);
  for (const [index, block] of blocks.entries()) {
    try {
      new X509Certificate(block);
    } catch {
      throw new TawaError('invalid', `${path}: certificate ${index + 1} is damaged`);
    }
  }
  return text;
}
