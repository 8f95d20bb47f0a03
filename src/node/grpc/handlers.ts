/** Each call of the proto file in terms of api.ts. Requests are unchecked here: the services check them. */
import {
  type Api,
  type Certificate,
  checkThreshold,
  type CollectionOptions,
  type DirectMessage,
  type EpochFiles,
  GOALS,
  type Proposal,
  type Round,
  THRESHOLDS,
  type ViewChange,
} from '../api/index.js';
import {
  epochMessage,
  eventMessage,
  roundTripsMessage,
  type ServiceName,
  statusMessage,
  tallyMessage,
  treeMessage,
} from './schema.js';

type RoundCall = { readonly round: Round; readonly collection: CollectionOptions | null };

export type Handler = (request: never, signal: AbortSignal) => Promise<object | void> | AsyncIterable<object>;

export function handlersFor(api: Api): Record<ServiceName, Record<string, Handler>> {
  return {
    Node: {
      GetStatus: () => api.status().then(statusMessage.toWire),
      GetTree: () => api.tree().then(treeMessage.toWire),
      GetEpoch: ({ epoch }: { epoch?: number }) => api.epoch(epoch).then(epochMessage.toWire),
      ListEvidence: async () => ({ evidence: await api.evidence() }),
      MeasureRoundTrips: (_request, signal) =>
        api.measureRoundTrips({ signal }).then(roundTripsMessage.toWire),
    },
    Overlay: {
      Disseminate: (proposal: Proposal, signal) => api.overlay.disseminate(proposal, { signal }),
      async *Subscribe(
        { outcomes, ...request }: { cursor: string; onlyNew: boolean; outcomes: boolean },
        signal,
      ) {
        const events = api.overlay[outcomes ? 'subscribeWithOutcomes' : 'subscribe']({ ...request, signal });
        for await (const event of events) yield eventMessage.toWire(event);
      },
      Vote: ({
        round,
        digest,
        signature,
        collection,
      }: RoundCall & { digest: Uint8Array; signature: Uint8Array }) =>
        api.overlay.vote(round, digest, {
          ...collection,
          signature: signature.length > 0 ? signature : undefined,
        }),
      async *Aggregate({ round, collection }: RoundCall, signal) {
        const { quorum, closing } = api.overlay.aggregate(round, { ...collection, signal });
        yield { certificate: await quorum, closing: false };
        yield { certificate: await closing, closing: true };
      },
      Count: ({ round, collection, until }: RoundCall & { until: string }, signal) =>
        api.overlay
          .count(round, { ...collection, until: checkThreshold(until, GOALS), signal })
          .then(tallyMessage.toWire),
      Verify: async ({ certificate, threshold }: { certificate: Certificate; threshold: string }) => ({
        valid: await api.overlay.verify(certificate, { threshold: checkThreshold(threshold, THRESHOLDS) }),
      }),
      Send: async (message: DirectMessage) => ({
        dropped: await api.overlay.send(
          message.members?.length ? message : { ...message, members: undefined },
        ),
      }),
      EnterView: (change: ViewChange) => api.overlay.enterView(change).then(treeMessage.toWire),
      InstallEpoch: (files: EpochFiles) => api.overlay.installEpoch(files).then(epochMessage.toWire),
    },
    Log: {
      Submit: async (request: { transactions: Uint8Array[]; key: string; acceptOnly: boolean }, signal) => ({
        receipts: await api.log.submit(request.transactions, { ...request, signal }),
      }),
      StreamCommits: (request: { fromHeight: number; follow: boolean }, signal) =>
        api.log.commits({ ...request, signal }),
      GetProof: async ({ height }: { height: number }) => ({ json: await api.log.proof(height) }),
      ApproveEpoch: (files: EpochFiles) => api.log.approveEpoch(files).then(epochMessage.toWire),
    },
  };
}
