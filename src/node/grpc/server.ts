import { type EventEmitter, once } from 'node:events';
import * as grpc from '@grpc/grpc-js';
import { HealthImplementation, protoPath as HEALTH_PROTO } from 'grpc-health-check';
import { type Logger, TawaError } from '../../runtime/index.js';
import { type Api, type Mode, orAbort, stopping } from '../api/index.js';
import { type Handler, handlersFor } from './handlers.js';
import { KEEPALIVE } from './keepalive.js';
import { multiplex } from './multiplex.js';
import { reflectionOf } from './reflection.js';
import {
  type Answer,
  type Call,
  FROM_NODE,
  MAX_MESSAGE_BYTES,
  PROTO_FILE,
  service,
  type ServiceName,
  STATUS_OF,
} from './schema.js';

/** Calls and streams in progress, over all connections. */
const MAX_CALLS = 4096;

/** How long a stopping server lets its last answers travel. */
const GRACE_MS = 500;

const OPTIONS: grpc.ServerOptions = {
  'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
  'grpc-node.max_session_memory': 256,
  'grpc.enable_channelz': 0,
};

/** Serves an `Api`, and the standard services for health and reflection, by gRPC. */
export class ApiServer {
  private readonly onSockets = new grpc.Server(OPTIONS);
  private readonly onPorts = new grpc.Server({ ...OPTIONS, ...KEEPALIVE });
  private readonly servers = [this.onSockets, this.onPorts];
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
    grpc.setLogger({
      error: (...parts: unknown[]) => logger.debug({ detail: parts.join(' ') }, 'gRPC reports'),
    });
    for (const [name, handlers] of Object.entries(handlersFor(api))) {
      const definition = service(name as ServiceName);
      const methods = Object.entries(handlers).map(([method, handler]): [string, unknown] => [
        method,
        definition[method]?.responseStream ? this.stream(handler) : this.unary(handler),
      ]);
      if (name === 'Overlay') methods.push(['Multiplex', this.multiplex(handlers)]);
      const implementation = Object.fromEntries(methods) as grpc.UntypedServiceImplementation;
      for (const server of this.servers) server.addService(definition, implementation);
    }
    this.healthNames = ['', 'tawa.v1.Node', mode === 'overlay' ? 'tawa.v1.Overlay' : 'tawa.v1.Log'];
    for (const name of this.healthNames) this.health.setStatus(name, 'SERVING');
    const reflection = reflectionOf([PROTO_FILE, HEALTH_PROTO]);
    for (const server of this.servers) {
      this.health.addToServer(server);
      reflection.addToServer(server);
    }
  }

  /** Returns the port, if the target has one. */
  bind(target: string, credentials = grpc.ServerCredentials.createInsecure()): Promise<number> {
    const server = target.startsWith('unix:') ? this.onSockets : this.onPorts;
    return new Promise((resolve, reject) => {
      server.bindAsync(target, credentials, (error, port) => (error ? reject(error) : resolve(port)));
    });
  }

  /** Ends every call in progress with UNAVAILABLE. */
  async close(): Promise<void> {
    this.closing = true;
    for (const name of this.healthNames) this.health.setStatus(name, 'NOT_SERVING');
    for (const call of this.calls) call.abort(stopping());
    await Promise.all(this.servers.map(shutDown));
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
    return (call) =>
      this.runStream(call, async (signal) => {
        for await (const item of handler(call.request, signal) as AsyncIterable<object>) {
          if (!call.write(item)) await once(call, 'drain', { signal }).catch(() => signal.throwIfAborted());
        }
        signal.throwIfAborted();
      });
  }

  private multiplex(handlers: Record<string, Handler>): grpc.handleBidiStreamingCall<Call, Answer> {
    const init = { handlers, admit: this.admit.bind(this), toStatus: this.toStatus.bind(this) };
    return (call) => this.runStream(call, (signal) => multiplex(call, signal, init));
  }

  private runStream(
    call: EventEmitter & { end(): void },
    work: (signal: AbortSignal) => Promise<void>,
  ): void {
    this.run(call, work).then(
      () => call.end(),
      (error) => call.emit('error', this.toStatus(error)),
    );
  }

  /** The signal tells of a passed deadline, a cancellation or the server's end. */
  private run<Result>(call: EventEmitter, work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    const controller = new AbortController();
    const cancel = (): void => controller.abort(new TawaError('unavailable', 'the caller has left'));
    call.on('cancelled', cancel);
    return this.admit(controller, () => work(controller.signal)).finally(() => call.off('cancelled', cancel));
  }

  private async admit<Result>(controller: AbortController, work: () => Promise<Result>): Promise<Result> {
    if (this.closing) throw stopping();
    if (this.calls.size >= MAX_CALLS)
      throw new TawaError('exhausted', `${MAX_CALLS} calls are already in progress`);
    this.calls.add(controller);
    try {
      return await work();
    } finally {
      this.calls.delete(controller);
    }
  }

  private toStatus(error: unknown): grpc.StatusObject {
    const metadata = new grpc.Metadata();
    metadata.set(FROM_NODE, '1');
    if (error instanceof TawaError) return { code: STATUS_OF[error.code], details: error.message, metadata };
    this.logger.error({ error: error instanceof Error ? error.stack : String(error) }, 'an API call failed');
    return { code: grpc.status.INTERNAL, details: "internal error: see the node's log", metadata };
  }
}

async function shutDown(server: grpc.Server): Promise<void> {
  await new Promise<void>((resolve) => {
    const timer = setTimeout(resolve, GRACE_MS);
    server.tryShutdown(() => resolve(clearTimeout(timer)));
  });
  server.forceShutdown();
}
