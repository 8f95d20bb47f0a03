import * as grpc from '@grpc/grpc-js';
import { present, TawaError } from '../../runtime/index.js';
import { KEEPALIVE } from './keepalive.js';
import { failureOf, FROM_NODE, MAX_MESSAGE_BYTES, service, type ServiceName } from './schema.js';

const OPTIONS: grpc.ChannelOptions = {
  'grpc.max_receive_message_length': -1,
  'grpc-node.max_session_memory': 256,
  // A node is near, and may be restarting: come back soon, and never through a proxy.
  'grpc.initial_reconnect_backoff_ms': 100,
  'grpc.max_reconnect_backoff_ms': 1000,
  'grpc.enable_http_proxy': 0,
  'grpc.service_config_disable_resolution': 1,
  'grpc.use_local_subchannel_pool': 1,
  // Only the caller knows whether a call is safe to repeat.
  'grpc.enable_retries': 0,
  'grpc.enable_channelz': 0,
  // Lets several payloads come without a wait for HTTP/2's acknowledgement.
  'grpc-node.flow_control_window': 4 << 20,
};

type Method = `${ServiceName}.${string}`;

export interface Duplex {
  write(request: object): void;
  end(): void;
}

/** Calls with promises, signals and `TawaError`s in place of gRPC's callbacks and status objects. */
export class Channel {
  private readonly client: grpc.Client;
  private readonly streams = new Set<{ cancel(): void }>();

  /** @param silence What to say when nothing answers. */
  constructor(
    target: string,
    private readonly credentials: grpc.ChannelCredentials & { close?(): void },
    private readonly silence: (details: string) => string,
  ) {
    const keepalive = target.startsWith('unix:') ? {} : KEEPALIVE;
    this.client = new grpc.Client(target, credentials, { ...OPTIONS, ...keepalive });
  }

  call<Response>(method: Method, request: object, signal?: AbortSignal): Promise<Response> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const { path, responseDeserialize } = definitionOf(method);
      const cancel = (): void => call.cancel();
      const call = this.client.makeUnaryRequest(
        path,
        same,
        responseDeserialize,
        encode(method, request),
        (error, response) => {
          signal?.removeEventListener('abort', cancel);
          if (error) reject(signal?.aborted ? signal.reason : this.translate(error));
          else resolve(response as Response);
        },
      );
      signal?.addEventListener('abort', cancel);
    });
  }

  /** The call begins at once, and ends quietly at the signal or when the reader leaves. */
  stream<Item>(method: Method, request: object, signal?: AbortSignal): AsyncIterableIterator<Item> {
    const { path, responseDeserialize } = definitionOf(method);
    const call = this.client.makeServerStreamRequest(
      path,
      same,
      responseDeserialize,
      encode(method, request),
    );
    const cancel = (): void => call.cancel();
    let failure: grpc.ServiceError | undefined;
    let ended = false;
    let wake = (): void => {};
    this.streams.add(call);
    call.on('readable', () => wake());
    call.on('error', (error: grpc.ServiceError) => (failure = error));
    call.on('status', () => {
      ended = true;
      this.streams.delete(call);
      signal?.removeEventListener('abort', cancel);
      wake();
    });
    if (signal?.aborted) cancel();
    signal?.addEventListener('abort', cancel);

    // A stream's own iterator would drop the items that it has buffered when a failure follows them.
    return async function* (this: Channel): AsyncIterableIterator<Item> {
      try {
        while (!signal?.aborted) {
          const item = call.read() as Item | null;
          if (item !== null) yield item;
          else if (!ended) await new Promise<void>((resolve) => (wake = resolve));
          else if (failure) throw this.translate(failure);
          else return;
        }
      } finally {
        cancel();
      }
    }.call(this);
  }

  /** Items come to `receive`, and `end` is called once, however the stream ends. */
  duplex<Item>(method: Method, receive: (item: Item) => void, end: (cause: Error) => void): Duplex {
    const { path, responseDeserialize } = definitionOf(method);
    const call = this.client.makeBidiStreamRequest(path, same, responseDeserialize);
    this.streams.add(call);
    call.on('data', receive);
    call.on('error', () => {});
    call.on('status', (status: grpc.StatusObject) => {
      this.streams.delete(call);
      // After the items that the stream still holds.
      setImmediate(end, this.translate(status));
    });
    return { write: (request) => void call.write(encode(method, request)), end: () => void call.end() };
  }

  close(): void {
    for (const stream of this.streams) stream.cancel();
    this.client.close();
    this.credentials.close?.();
  }

  private translate({ code, details, metadata }: grpc.StatusObject): Error {
    if (metadata.get(FROM_NODE).length > 0) return failureOf(code, details);
    if (code === grpc.status.UNIMPLEMENTED)
      return new TawaError('precondition', `the node lacks this call: ${details}`);
    return new TawaError('unavailable', this.silence(details));
  }
}

const same = (bytes: Buffer): Buffer => bytes;

function definitionOf(method: Method): grpc.MethodDefinition<object, unknown> {
  const [serviceName, name] = method.split('.') as [ServiceName, string];
  return present(service(serviceName)[name], method);
}

/** gRPC would call an oversized message RESOURCE_EXHAUSTED, which invites the caller to repeat it. */
function encode(method: Method, request: object): Buffer {
  const bytes = definitionOf(method).requestSerialize(request);
  if (bytes.length <= MAX_MESSAGE_BYTES) return bytes;
  throw new TawaError(
    'invalid',
    `the request has ${bytes.length} bytes, but the limit is ${MAX_MESSAGE_BYTES}`,
  );
}
