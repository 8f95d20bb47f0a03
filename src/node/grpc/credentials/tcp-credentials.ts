import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import { connect, createSecureContext, type SecureContext, TLSSocket } from 'node:tls';
import { CallCredentials, ChannelCredentials, experimental } from '@grpc/grpc-js';
import { TawaError } from '../../../runtime/index.js';
import { contextOptionsOf, type TlsTexts } from './tls-context.js';

/** Keepalive begins only once the node has answered. */
const ANSWER_WITHIN_MS = 20_000;
/** gRPC dials again within a second or so. A failure that is older than this has not happened again. */
const RECENT_MS = 3000;

interface Attempt {
  /** The TLS socket, if there is one. */
  readonly socket: Socket;
  error?: NodeJS.ErrnoException;
  closedAtMs?: number;
}

/**
 * The client's side of a TCP connection, with mutual TLS or without. gRPC's own credentials name an IP address
 * as the server, which Node 26 refuses; wait for ever on a silent one; and do not say why a handshake failed.
 */
export class TcpCredentials extends ChannelCredentials {
  private readonly context: SecureContext | undefined;
  private readonly unanswered = new Set<Socket>();
  /** The latest few: the next is often under way before a call learns of a failure. */
  private attempts: Attempt[] = [];

  constructor(private readonly tls?: TlsTexts) {
    super();
    try {
      this.context = tls && createSecureContext(contextOptionsOf(tls));
    } catch (error) {
      const { message } = error as Error;
      throw new TawaError('invalid', `tls does not hold a certificate and its key, as PEM: ${message}`);
    }
  }

  /** Completes "the node at ADDRESS ...", if something there accepts connections but has served none. */
  explain(): string | undefined {
    const latest = this.attempts.findLast(({ socket }) => socket.bytesRead > 0 || !socket.writable);
    if (!latest) return undefined;
    const { socket, error, closedAtMs = Infinity } = latest;
    if (socket.bytesRead > 0 || performance.now() - closedAtMs > RECENT_MS) return undefined;
    if (error instanceof TawaError) return error.message;
    if (!(socket instanceof TLSSocket)) {
      return 'closed the connection without an answer; if it uses TLS, this client needs a certificate';
    }
    // Under TLS 1.3 the node judges the client after the client's handshake has ended, and Node just hangs up.
    if (socket.authorized || /ALERT.*(CERTIFICATE|UNKNOWN_CA)/.test(error?.code ?? ''))
      return `refused this client's certificate: ${this.faultOfCertificate()}`;
    if (socket.authorizationError) return `has a certificate that this client refuses: ${error?.message}`;
    if (/WRONG_VERSION_NUMBER|PACKET_LENGTH/.test(error?.code ?? '')) return 'does not use TLS';
    return error && `broke off the TLS handshake: ${error.code ?? error.message}`;
  }

  /** Ends the handshakes under way, which would keep the process alive. */
  close(): void {
    for (const socket of this.unanswered) if (socket.bytesRead === 0) socket.destroy();
  }

  _isSecure(): boolean {
    return this.context !== undefined;
  }

  _equals(other: ChannelCredentials): boolean {
    return other === this;
  }

  _createSecureConnector(
    target: experimental.GrpcUri,
    _options: unknown,
    calls = CallCredentials.createEmpty(),
  ): experimental.SecureConnector {
    const address = target.path.replace(/^\//, '');
    const host = experimental.splitHostPort(address)?.host ?? address;
    return {
      connect: (socket) => this.open(socket, host),
      waitForReady: () => Promise.resolve(),
      getCallCredentials: () => calls,
      destroy() {},
    };
  }

  private async open(plain: Socket, host: string): Promise<experimental.SecureConnectResult> {
    const { context: secureContext } = this;
    const servername = isIP(host) ? undefined : host;
    const socket = secureContext
      ? connect({ socket: plain, secureContext, host, servername, ALPNProtocols: ['h2'] })
      : plain;
    const attempt: Attempt = { socket };
    this.attempts = [...this.attempts.slice(-3), attempt];
    const deadline = setTimeout(() => {
      this.unanswered.delete(socket);
      const silence = `accepted the connection, but did not answer within ${ANSWER_WITHIN_MS / 1000}s`;
      if (socket.bytesRead === 0) socket.destroy((attempt.error = new TawaError('unavailable', silence)));
    }, ANSWER_WITHIN_MS).unref();
    this.unanswered.add(socket);
    socket.on('error', (error) => (attempt.error ??= error));
    socket.on('close', () => {
      attempt.closedAtMs = performance.now();
      this.unanswered.delete(socket);
      clearTimeout(deadline);
    });
    if (secureContext) {
      const closed = once(socket, 'close').then(() => Promise.reject(new Error('the connection closed')));
      await Promise.race([once(socket, 'secureConnect'), closed]);
    }
    return { socket, secure: secureContext !== undefined };
  }

  private faultOfCertificate(): string {
    if (!this.tls?.certificate) return 'it has none';
    const { validFrom, validTo } = new X509Certificate(this.tls.certificate);
    if (Date.parse(validTo) < Date.now()) return `it expired on ${validTo}`;
    if (Date.parse(validFrom) > Date.now()) return `it is not valid until ${validFrom}`;
    return "it must be for client use, and signed by the tls.authority in the node's node.yaml";
  }
}
