/** Each call of the proto file in terms of api.ts. Requests are unchecked here: the services check them. */
import type { Api, Certificate, DirectMessage, EpochFiles, Proposal, Round, ViewChange } from '../api.js';
import {
  epochMessage,
  eventMessage,
  roundTripsMessage,
  type ServiceName,
  statusMessage,
  treeMessage,
} from './schema.js';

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
      async *Subscribe(request: { cursor: string; onlyNew: boolean }, signal) {
        for await (const event of api.overlay.subscribe({ ...request, signal }))
          yield eventMessage.toWire(event);
      },
      Vote: ({ round, digest, signature }: { round: Round; digest: Uint8Array; signature: Uint8Array }) =>
        api.overlay.vote(round, digest, { signature: signature.length > 0 ? signature : undefined }),
      async *Aggregate({ round }: { round: Round }, signal) {
        const { quorum, closing } = api.overlay.aggregate(round, { signal });
        yield { certificate: await quorum, closing: false };
        yield { certificate: await closing, closing: true };
      },
      Verify: async ({ certificate }: { certificate: Certificate }) => ({
        valid: await api.overlay.verify(certificate),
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
