/** The public proto file, and the few places where its messages differ from the types of api.ts. */
import { fileURLToPath } from 'node:url';
import { type ServiceDefinition, status } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { type ErrorCode, TawaError } from '../../runtime/index.js';
import type { Certificate, Epoch, OverlayEvent, RoundTrips, Status, Tree } from '../api.js';

const definitions = loadSync(fileURLToPath(new URL('../../../proto/tawa/v1/tawa.proto', import.meta.url)), {
  longs: Number,
  enums: String,
  defaults: true,
});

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

const EVENT_KINDS = ['delivery', 'message', 'view', 'gap'] as const;

type WireEvent = { cursor: string } & { [Kind in OverlayEvent['kind']]?: { reason?: string } };

export const eventMessage = {
  toWire: (event: OverlayEvent): object => ({
    cursor: event.cursor,
    [event.kind]: event.kind === 'gap' ? { ...event, reason: event.reason.toUpperCase() } : event,
  }),
  /** Undefined for a kind that a later release has added. */
  fromWire(message: unknown): OverlayEvent | undefined {
    const wire = message as WireEvent;
    const kind = EVENT_KINDS.find((name) => wire[name]);
    const reason = wire.gap && { reason: wire.gap.reason?.toLowerCase() };
    return kind && ({ kind, cursor: wire.cursor, ...wire[kind], ...reason } as OverlayEvent);
  },
};
