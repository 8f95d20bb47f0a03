import type { Committee, SignerSet } from '../../committee/index.js';
import type { FallbackUse } from '../../overlay/index.js';
import { type Clock, Listeners } from '../../runtime/index.js';
import type { Sources } from './sources.js';

/** Many times the deepest pipeline. */
const MAX_TIMED_BLOCKS = 1024;

/**
 * How this member knows who voted. The collector sees all members; a closing certificate in the log shows who
 * is missing but not who was late; a relay sees only its children.
 */
export type Witness = 'collector' | 'log' | 'relay';

/** Who voted in one round of the latest epoch. */
export interface Attendance {
  readonly witness: Witness;
  /** How many members the witness answers for. */
  readonly expected: number;
  readonly late: readonly number[];
  readonly missing: readonly number[];
}

export interface ReadingEvents {
  payload: { readonly bytes: number };
  round: { readonly role: 'collector' | 'relay'; readonly latencyMs: number };
  /** The latency counts from the block's delivery here. A block that was fetched has none. */
  commit: { readonly transactions: number; readonly bytes: number; readonly latencyMs: number | undefined };
  attendance: Attendance;
  fallback: FallbackUse;
  /** Of a new epoch: members' indices have changed their meaning. */
  committee: Committee;
  view: { readonly cause: string };
  refusal: { readonly reason: string };
  evidence: { readonly kind: string };
}

export type Readings = Pick<Listeners<ReadingEvents>, 'on'>;

/** Turns the events of the overlay and of HotStuff into the figures that the metrics and the page share. */
export function takeReadings(
  { overlay, hotstuff }: Sources,
  clock: Pick<Clock, 'nowMs'>,
): { events: Readings; stop(): void } {
  const events = new Listeners<ReadingEvents>();
  const deliveredAtMs = new Map<string, number>();
  let { committee } = overlay.status().epoch;

  const subscriptions = [
    overlay.on('epochs', (epochs) => {
      committee = epochs.at(-1)?.committee ?? committee;
      events.emit('committee', committee);
    }),
    overlay.on('delivery', ({ round, payload }) => {
      events.emit('payload', { bytes: payload.length });
      if (!hotstuff) return;
      if (deliveredAtMs.size >= MAX_TIMED_BLOCKS) deliveredAtMs.clear();
      deliveredAtMs.set(`${round.epoch}/${round.view}/${round.sequence}`, clock.nowMs());
    }),
    overlay.on('round', ({ round, role, latencyMs, signers, late, missing }) => {
      events.emit('round', { role, latencyMs });
      if (round.epoch !== committee.epoch) return;
      events.emit('attendance', { witness: role, expected: signers.length + missing.length, late, missing });
    }),
    overlay.on('fallback', (use) => events.emit('fallback', use)),
    overlay.on('refusal', (refusal) => events.emit('refusal', refusal)),
    overlay.on('evidence', (evidence) => events.emit('evidence', evidence)),
    hotstuff
      ? hotstuff.on('view', (view) => events.emit('view', view))
      : overlay.on('view', () => events.emit('view', { cause: 'host' })),
    hotstuff?.on('commit', ({ epoch, view, height, batches, closings }) => {
      const key = `${epoch}/${view}/${height}`;
      const startMs = deliveredAtMs.get(key);
      deliveredAtMs.delete(key);
      events.emit('commit', {
        transactions: batches.reduce((sum, batch) => sum + batch.transactionCount, 0),
        bytes: batches.reduce((sum, batch) => sum + batch.transactionBytes, 0),
        latencyMs: startMs === undefined ? undefined : clock.nowMs() - startMs,
      });
      for (const { round, signers } of closings) {
        if (round.epoch !== committee.epoch) continue;
        const missing = absentees(signers, committee.size);
        events.emit('attendance', { witness: 'log', expected: committee.size, late: [], missing });
      }
    }),
  ];
  return { events, stop: () => subscriptions.forEach((unsubscribe) => unsubscribe?.()) };
}

function absentees({ members }: SignerSet, size: number): number[] {
  const absent: number[] = [];
  for (let member = 0; absent.length + members.length < size; member++) {
    if (members[member - absent.length] !== member) absent.push(member);
  }
  return absent;
}
