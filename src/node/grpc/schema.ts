/** The public proto file, and the few places where its messages differ from the types of api.ts. */
import { fileURLToPath } from 'node:url';
import { type ServiceDefinition, status } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { type ErrorCode, TawaError } from '../../runtime/index.js';
import type {
  Certificate,
  Epoch,
  OutcomeEvent,
  OverlayEvent,
  RoundTrips,
  Status,
  Tally,
  Tree,
} from '../api/index.js';

export const PROTO_FILE = fileURLToPath(new URL('../../../proto/tawa/v1/tawa.proto', import.meta.url));

const definitions = loadSync(PROTO_FILE, { longs: Number, enums: String, defaults: true });

export type ServiceName = 'Node' | 'Overlay' | 'Log';

export function service(name: ServiceName): ServiceDefinition {
  return definitions[`tawa.v1.${name}`] as unknown as ServiceDefinition;
}

export const MAX_MESSAGE_BYTES = 8 << 20;

/** A trailer that tells the node's own refusals from gRPC's reports of a broken connection. */
export const FROM_NODE = 'tawa-refusal';

export const STATUS_OF: Readonly<Record<ErrorCode, status>> = {
  invalid: status.INVALID_ARGUMENT,
  precondition: status.FAILED_PRECONDITION,
  exhausted: status.RESOURCE_EXHAUSTED,
  'not-found': status.NOT_FOUND,
  expired: status.OUT_OF_RANGE,
  unavailable: status.UNAVAILABLE,
  storage: status.DATA_LOSS,
};

export function failureOf(code: number, details: string): TawaError {
  const named = (Object.keys(STATUS_OF) as ErrorCode[]).find((name) => STATUS_OF[name] === code);
  return new TawaError(named ?? 'precondition', details);
}

/** The calls that `Multiplex` carries, by their fields in `Call`. */
export const MULTIPLEXED = {
  disseminate: 'Disseminate',
  vote: 'Vote',
  aggregate: 'Aggregate',
  send: 'Send',
  count: 'Count',
} as const;

export type CallKind = keyof typeof MULTIPLEXED;

export type Call = { readonly id: number; readonly cancel?: boolean } & {
  readonly [Kind in CallKind]?: object;
};

export interface Answer {
  readonly id: number;
  readonly last: boolean;
  readonly code?: number;
  readonly details?: string;
  readonly aggregate?: { readonly certificate: Certificate; readonly closing: boolean };
  readonly count?: unknown;
  readonly send?: { readonly dropped: number[] };
}

/** The two directions of one message's translation. */
function translation<Value, Wire>(
  toWire: (value: Value) => Wire,
  fromWire: (wire: Wire) => Value,
): { toWire(value: Value): object; fromWire(wire: unknown): Value } {
  return { toWire: (value) => toWire(value) as object, fromWire: (wire) => fromWire(wire as Wire) };
}

const orNull = (member: number): number | null => (member < 0 ? null : member);

export const statusMessage = translation(
  (value: Status) => ({ ...value, member: value.member ?? -1, parent: value.parent ?? -1 }),
  (wire): Status => ({ ...wire, member: orNull(wire.member), parent: orNull(wire.parent) }),
);

export const treeMessage = translation(
  (value: Tree) => ({ ...value, parents: value.parents.map((parent) => parent ?? -1) }),
  (wire): Tree => ({ ...wire, parents: wire.parents.map(orNull) }),
);

export const epochMessage = translation(
  (value: Epoch) => ({
    ...value,
    members: value.members.map((one) => ({ ...one, weight: String(one.weight) })),
  }),
  (wire): Epoch => ({
    ...wire,
    certificates: wire.certificates || undefined,
    members: wire.members.map((one) => ({ ...one, weight: BigInt(one.weight) })),
  }),
);

export const roundTripsMessage = translation(
  ({ epoch, roundTrips }: RoundTrips) => ({
    epoch,
    roundTrips: roundTrips.map(({ from, to, milliseconds }) => ({
      fromMember: from,
      toMember: to,
      milliseconds,
    })),
  }),
  ({ epoch, roundTrips }): RoundTrips => ({
    epoch,
    roundTrips: roundTrips.map(({ fromMember, toMember, milliseconds }) => ({
      from: fromMember,
      to: toMember,
      milliseconds,
    })),
  }),
);

/** An empty bitmap is none. */
export function certificateFromWire({ bitmap, ...rest }: Certificate): Certificate {
  return bitmap?.length ? { ...rest, bitmap } : rest;
}

export const tallyMessage = translation(
  ({ round, votes }: Tally) => ({
    round,
    votes: votes.map((one) => ({ ...one, weight: String(one.weight) })),
  }),
  ({ round, votes }): Tally => ({
    round,
    votes: votes.map((one) => ({
      certificate: certificateFromWire(one.certificate),
      weight: BigInt(one.weight),
    })),
  }),
);

type AnyEvent = OverlayEvent | OutcomeEvent;
type WireEvent = { cursor: string; certificate?: Certificate; split?: unknown } & {
  [Kind in OverlayEvent['kind']]?: { reason?: string };
};

const EVENT_KINDS = ['delivery', 'message', 'view', 'gap'] as const;

export const eventMessage = {
  toWire(event: AnyEvent): object {
    const { cursor, kind } = event;
    if (kind === 'certificate') return { cursor, certificate: event.certificate };
    if (kind === 'split') return { cursor, split: tallyMessage.toWire(event) };
    return { cursor, [kind]: kind === 'gap' ? { ...event, reason: event.reason.toUpperCase() } : event };
  },

  /** Undefined for a kind that a later release has added. */
  fromWire(message: unknown): AnyEvent | undefined {
    const wire = message as WireEvent;
    const { cursor, certificate, split } = wire;
    if (certificate) return { kind: 'certificate', cursor, certificate: certificateFromWire(certificate) };
    if (split) return { kind: 'split', cursor, ...tallyMessage.fromWire(split) };
    const kind = EVENT_KINDS.find((name) => wire[name]);
    const reason = wire.gap && { reason: wire.gap.reason?.toLowerCase() };
    return kind && ({ kind, cursor, ...wire[kind], ...reason } as OverlayEvent);
  },
};
