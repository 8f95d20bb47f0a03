import type { SecureContextOptions } from 'node:tls';

/** One side's certificate and key, and the authority behind the other side's, as PEM. */
export type TlsTexts = Readonly<Record<'certificate' | 'key' | 'authority', string>>;

export function contextOptionsOf({ certificate, key, authority }: TlsTexts): SecureContextOptions {
  // The variable by which every gRPC library is told its ciphers.
  return { cert: certificate, key, ca: authority, ciphers: process.env.GRPC_SSL_CIPHER_SUITES };
}
