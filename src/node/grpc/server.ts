import { once } from 'node:events';
import * as grpc from '@grpc/grpc-js';
import { HealthImplementation } from 'grpc-health-check';
import { type Logger, TawaError } from '../../runtime/index.js';
import type { Api, Mode } from '../api.js';
import { orAbort, stopping } from '../waiting.js';
import { type Handler, handlersFor } from './handlers.js';
import { FROM_NODE, MAX_MESSAGE_BYTES, service, type ServiceName, STATUS_OF } from './schema.js';

/** Calls and streams in progress, over all connections. */
const MAX_CALLS = 4096;

/** How long a stopping server lets its last answers travel. */
const GRACE_MS = 500;

type UnaryCall = grpc.ServerUnaryCall<never, object>;
type StreamCall = grpc.ServerWritableStream<never, object>;

/** Serves an `Api`, and the standard health service, by gRPC. */
export class ApiServer {
  private readonly server = new grpc.Server({
    'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
    'grpc-node.max_session_memory': 256,
    'grpc.enable_channelz': 0,
  });
  private readonly health = new HealthImplementation();
  private readonly healthNames: readonly string[];
  private readonly calls = new Set<AbortController>();
  private closing = false;

  constructor(
    api: Api,
    mode: Mode,
    private readonly logger: Logger,
  ) {
    // Left alone, gRPC writes plain text among the JSON lines.
    grpc.setLogger({ error: (...parts: unknown[]) => logger.debug({ detail: parts.join(' ') }, 'gRPC reports') });
    for (const [name, handlers] of Object.entries(handlersFor(api))) {
      const definition = service(name as ServiceName);
      const methods = Object.entries(handlers).map(([method, handler]) => [
        method,
        definition[method]?.responseStream ? this.stream(handler) : this.unary(handler),
      ]);
      this.server.addService(definition, Object.fromEntries(methods));
    }
    this.healthNames = ['', 'tawa.v1.Node', mode === 'overlay' ? 'tawa.v1.Overlay' : 'tawa.v1.Log'];
    for (const name of this.healthNames) this.health.setStatus(name, 'SERVING');
    this.health.addToServer(this.server);
  }

  /** Returns the port, if the target has one. */
  bind(target: string, credentials = grpc.ServerCredentials.createInsecure()): Promise<number> {
    return new Promise((resolve, reject) => {
      this.server.bindAsync(target, credentials, (error, port) => (error ? reject(error) : resolve(port)));
    });
  }

  /** Ends every call in progress with UNAVAILABLE. */
  async close(): Promise<void> {
    this.closing = true;
    for (const name of this.healthNames) this.health.setStatus(name, 'NOT_SERVING');
    for (const call of this.calls) call.abort(stopping());
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, GRACE_MS);
      this.server.tryShutdown(() => resolve(clearTimeout(timer)));
    });
    this.server.forceShutdown();
  }

  private unary(handler: Handler): grpc.handleUnaryCall<never, object> {
    return (call, answer) => {
      this.run(call, (signal) =>
        orAbort(handler(call.request, signal) as Promise<object | void>, signal),
      ).then(
        (response) => answer(null, response ?? {}),
        (error) => answer(this.toStatus(error)),
      );
    };
  }

  /** Reads the next item only once the client has room for it. */
  private stream(handler: Handler): grpc.handleServerStreamingCall<never, object> {
    return (call) => {
      this.run(call, async (signal) => {
        for await (const item of handler(call.request, signal) as AsyncIterable<object>) {
          if (!call.write(item)) await once(call, 'drain', { signal }).catch(() => signal.throwIfAborted());
        }
        signal.throwIfAborted();
      }).then(
        () => call.end(),
        (error) => call.emit('error', this.toStatus(error)),
      );
    };
  }

  /** The signal tells of a passed deadline, a cancellation or the server's end. */
  private async run<Result>(
    call: UnaryCall | StreamCall,
    work: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    if (this.closing) throw stopping();
    if (this.calls.size >= MAX_CALLS)
      throw new TawaError('exhausted', `${MAX_CALLS} calls are already in progress`);
    const controller = new AbortController();
    const cancel = (): void => controller.abort(new TawaError('unavailable', 'the caller has left'));
    this.calls.add(controller);
    call.on('cancelled', cancel);
    try {
      return await work(controller.signal);
    } finally {
      call.off('cancelled', cancel);
      this.calls.delete(controller);
    }
  }

  private toStatus(error: unknown): Partial<grpc.StatusObject> {
    const metadata = new grpc.Metadata();
    metadata.set(FROM_NODE, '1');
    if (error instanceof TawaError) return { code: STATUS_OF[error.code], details: error.message, metadata };
    this.logger.error({ error: error instanceof Error ? error.stack : String(error) }, 'an API call failed');
    return { code: grpc.status.INTERNAL, details: "internal error: see the node's log", metadata };
  }
}
