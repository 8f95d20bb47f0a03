import { statSync } from 'node:fs';
import { credentials } from '@grpc/grpc-js';
import { deferred, present, TawaError } from '../runtime/index.js';
import type {
  Api,
  Block,
  Certificate,
  CollectionOptions,
  Evidence,
  LogApi,
  OverlayApi,
  OverlayEvent,
  Receipt,
  Round,
  SubscribeOptions,
} from './api/types.js';
import { Channel } from './grpc/channel.js';
import { Multiplexer } from './grpc/multiplexer.js';
import {
  type Answer,
  certificateFromWire,
  epochMessage,
  eventMessage,
  roundTripsMessage,
  statusMessage,
  tallyMessage,
  treeMessage,
} from './grpc/schema.js';
import { TcpCredentials } from './grpc/credentials/tcp-credentials.js';
import { homeSocket, isSocketPath, usableSocketPath } from './home/socket.js';
import { readCertificate } from './api/certificates.js';
import { checkRound, checkThreshold, checkWhole, GOALS, THRESHOLDS } from './api/checks.js';

export type Target =
  | { /** The home folder of a node on this machine. */ readonly home: string }
  | {
      /** `host:port`, or the path of a Unix socket. */
      readonly address: string;
      /** For mutual TLS, as PEM: the client's certificate and key, and the authority behind the node's. */
      readonly tls?: Readonly<Record<'certificate' | 'key' | 'authority', string | Uint8Array>>;
    };

export interface Client extends Api {
  /** Ends the connection and its streams. */
  close(): void;
}

/** The connection is made by the first call, and again after either side restarts. */
export async function connect(target: Target): Promise<Client> {
  const channel = openChannel(target);
  return {
    status: (options) => channel.call('Node.GetStatus', {}, options?.signal).then(statusMessage.fromWire),
    tree: (options) => channel.call('Node.GetTree', {}, options?.signal).then(treeMessage.fromWire),
    epoch: (epoch, options) =>
      channel.call('Node.GetEpoch', { epoch }, options?.signal).then(epochMessage.fromWire),
    evidence: async (options) =>
      (await channel.call<{ evidence: Evidence[] }>('Node.ListEvidence', {}, options?.signal)).evidence,
    measureRoundTrips: (options) =>
      channel.call('Node.MeasureRoundTrips', {}, options?.signal).then(roundTripsMessage.fromWire),
    overlay: overlayOver(channel),
    log: logOver(channel),
    close: () => channel.close(),
  };
}

function openChannel(target: Target): Channel {
  if ('home' in target) {
    const { home } = target;
    if (!statSync(home, { throwIfNoEntry: false })?.isDirectory()) {
      throw new TawaError('invalid', `there is no home folder at ${home}`);
    }
    const silence = (): string => `no node answers in ${home}; start it with: tawa node --home ${home}`;
    return new Channel(`unix:${homeSocket(home)}`, credentials.createInsecure(), silence);
  }
  const { address, tls } = target;
  const silence = (details: string): string => `no node answers at ${address}: ${causeIn(details)}`;
  const path = isSocketPath(address) ? `unix:${usableSocketPath(address)}` : undefined;
  if (path && !tls) return new Channel(path, credentials.createInsecure(), silence);
  const text = (pem: string | Uint8Array): string => Buffer.from(pem).toString();
  const overTcp = new TcpCredentials(
    tls && { certificate: text(tls.certificate), key: text(tls.key), authority: text(tls.authority) },
  );
  return new Channel(path ?? address, overTcp, (details) => {
    const fault = overTcp.explain();
    return fault === undefined ? silence(details) : `the node at ${address} ${fault}`;
  });
}

function causeIn(details: string): string {
  if (/ECONNREFUSED|ENOENT/.test(details)) return 'nothing listens there';
  if (details.startsWith('Name resolution failed')) return 'the name does not resolve';
  return details.replace(/^No connection established\. Last error: (Error: )?|\. Resolution note: $/g, '');
}

/** Rounds are checked here too, since protobuf would turn 1.5 or NaN into another round without a word. */
function overlayOver(channel: Channel): OverlayApi {
  const rounds = new Multiplexer(channel);
  const subscribe = (
    { signal, ...request }: SubscribeOptions = {},
    outcomes: boolean,
  ): ReturnType<OverlayApi['subscribeWithOutcomes']> => {
    const messages = channel.stream('Overlay.Subscribe', { ...request, outcomes }, signal);
    return (async function* () {
      for await (const message of messages) {
        const event = eventMessage.fromWire(message);
        if (event) yield event;
      }
    })();
  };
  return {
    async disseminate(proposal, options) {
      checkRound({ ...proposal, phase: 0 });
      await rounds.call('disseminate', proposal, options?.signal);
    },
    subscribe: (options) => subscribe(options, false) as AsyncIterable<OverlayEvent>,
    subscribeWithOutcomes: (options) => subscribe(options, true),
    async vote(round, digest, options = {}) {
      await rounds.call(
        'vote',
        { ...roundCall(round, options), digest, signature: options.signature },
        options.signal,
      );
    },
    aggregate(round, options = {}) {
      const quorum = deferred<Certificate>();
      const certificateOf = (answer: Answer): Certificate =>
        certificateFromWire(present(answer.aggregate).certificate);
      const onQuorum = (answer: Answer): void => quorum.resolve(certificateOf(answer));
      const closing = (async () =>
        certificateOf(await rounds.call('aggregate', roundCall(round, options), options.signal, onQuorum)))();
      closing.catch(quorum.reject);
      return { quorum: quorum.promise, closing };
    },
    async count(round, options = {}) {
      const request = { ...roundCall(round, options), until: String(checkThreshold(options.until, GOALS)) };
      return tallyMessage.fromWire((await rounds.call('count', request, options.signal)).count);
    },
    async verify(certificate, options) {
      const request = { certificate, threshold: String(checkThreshold(options?.threshold, THRESHOLDS)) };
      // Encoding would round a fraction and wrap a large number, and so mend a malformed certificate on its way.
      if (readCertificate(certificate) === undefined) return false;
      return (await channel.call<{ valid: boolean }>('Overlay.Verify', request, options?.signal)).valid;
    },
    async send(message, options) {
      if (message.members?.length === 0) return [];
      return present((await rounds.call('send', message, options?.signal)).send).dropped;
    },
    async enterView(change, options) {
      checkRound({ ...change, sequence: 0, phase: 0 });
      return treeMessage.fromWire(await channel.call('Overlay.EnterView', change, options?.signal));
    },
    installEpoch: (files, options) =>
      channel.call('Overlay.InstallEpoch', files, options?.signal).then(epochMessage.fromWire),
  };
}

function roundCall(round: Round, { collector, share }: CollectionOptions): object {
  if (collector !== undefined) checkWhole(collector, 'the collector', 2 ** 32 - 1);
  return { round: checkRound(round), collection: { collector, share } };
}

function logOver(channel: Channel): LogApi {
  return {
    async submit(transactions, { signal, ...rest } = {}) {
      // protobuf would read a string as base64.
      if (!transactions.every((transaction) => transaction instanceof Uint8Array)) {
        throw new TawaError('invalid', 'a transaction must be a Uint8Array');
      }
      return (await channel.call<{ receipts: Receipt[] }>('Log.Submit', { transactions, ...rest }, signal))
        .receipts;
    },
    commits: ({ signal, ...request } = {}) => channel.stream<Block>('Log.StreamCommits', request, signal),
    async proof(height, options) {
      const request = { height: checkWhole(height, 'the height') };
      return (await channel.call<{ json: string }>('Log.GetProof', request, options?.signal)).json;
    },
    approveEpoch: (files, options) =>
      channel.call('Log.ApproveEpoch', files, options?.signal).then(epochMessage.fromWire),
  };
}
