import { X509Certificate } from 'node:crypto';
import { stat } from 'node:fs/promises';
import type { SecureContextOptions } from 'node:tls';
import { ServerCredentials } from '@grpc/grpc-js';
import type { Logger } from '../../../runtime/index.js';
import type { TlsFiles } from '../../home/index.js';
import { contextOptionsOf } from './tls-context.js';
import { readTlsFiles } from './tls-files.js';

/** By looking, since no watcher follows both a swapped symbolic link and a file on a network. */
const LOOK_EVERY_MS = 1000;

/** The server's side of mutual TLS. gRPC's own file watcher would refuse every client while a file is broken. */
export class RenewedCredentials extends ServerCredentials {
  private options: SecureContextOptions;

  constructor(private readonly files: TlsFiles) {
    const options = contextOptionsOf(readTlsFiles(files));
    super({ requestCert: true, rejectUnauthorized: true }, options);
    this.options = options;
  }

  /** Takes up changed files for new connections, until the returned function is called. */
  watch(logger: Logger): () => void {
    let seen: string | undefined;
    let read: string | undefined;
    let stopped = false;
    const look = async (): Promise<void> => {
      const stamp = await stampOf(this.files);
      if (stopped) return;
      // Only once they have stopped changing: a certificate and its key are written one after the other.
      if (stamp === seen && stamp !== read) {
        read = stamp;
        this.reload(logger);
      }
      seen = stamp;
      timer.refresh();
    };
    const timer = setTimeout(() => void look(), LOOK_EVERY_MS).unref();
    return () => {
      stopped = true;
      clearTimeout(timer);
    };
  }

  _equals(other: ServerCredentials): boolean {
    return other === this;
  }

  private reload(logger: Logger): void {
    try {
      const texts = readTlsFiles(this.files);
      const options = contextOptionsOf(texts);
      if (JSON.stringify(options) === JSON.stringify(this.options)) return;
      this.updateSecureContextOptions((this.options = options));
      const { serialNumber: serial, validTo } = new X509Certificate(texts.certificate);
      logger.info({ serial, validTo }, 'reloaded the TLS files');
    } catch (error) {
      logger.warn({ error: (error as Error).message }, 'cannot reload the TLS files: keeping the old ones');
    }
  }
}

async function stampOf({ certificate, key, authority }: TlsFiles): Promise<string> {
  const stamps = [];
  for (const path of [certificate, key, authority]) {
    const found = await stat(path).catch(() => undefined);
    stamps.push(found && [found.ino, found.size, found.mtimeMs, found.ctimeMs]);
  }
  return JSON.stringify(stamps);
}
