import { Counter, Histogram, Registry } from 'prom-client';
import { registerGauges } from './gauges.js';
import type { Readings } from './readings.js';
import type { Sources } from './sources.js';

const LATENCY_BUCKETS = [0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2.5, 5, 10, 30];

/** A label holds one of a few fixed words or a member's name, never anything that a peer chooses. */
export function createMetrics(sources: Sources, readings: Readings): Registry {
  const registry = new Registry();
  const registers = [registry];
  const counter = (name: string, help: string, ...labelNames: string[]): Counter =>
    new Counter({ name: `tawa_${name}_total`, help, labelNames, registers });
  const latency = (name: string, help: string, ...labelNames: string[]): Histogram =>
    new Histogram({ name: `tawa_${name}_seconds`, help, labelNames, buckets: LATENCY_BUCKETS, registers });

  const payloads = counter('payloads', 'Payloads delivered here.');
  const payloadBytes = counter('payload_bytes', 'Bytes of the payloads delivered here.');
  readings.on('payload', ({ bytes }) => {
    payloads.inc();
    payloadBytes.inc(bytes);
  });

  const rounds = latency('round', "From a round's start here to the quorum, or to a relay's report.", 'role');
  readings.on('round', ({ role, latencyMs }) => rounds.observe({ role }, latencyMs / 1000));

  const votes = counter('votes', 'Votes that were due, by what became of them.', 'witness', 'outcome');
  const missed = counter('member_missed_votes', 'Rounds that lacked this member.', 'witness', 'member');
  let { committee } = sources.overlay.status().epoch;
  readings.on('attendance', ({ witness, expected, late, missing }) => {
    votes.inc({ witness, outcome: 'included' }, expected - late.length - missing.length);
    votes.inc({ witness, outcome: 'late' }, late.length);
    votes.inc({ witness, outcome: 'missing' }, missing.length);
    for (const member of missing) missed.inc({ witness, member: committee.member(member).name });
  });
  readings.on('committee', (next) => {
    committee = next;
    missed.reset();
  });

  // A series that is born at 1 hides its first event from rate() and increase(), so known ones start at 0.
  const fallbacks = counter('fallbacks', 'Uses of a path outside the tree.', 'kind');
  for (const kind of ['second-chance', 'fetch', 'foster', 'adopt']) fallbacks.inc({ kind }, 0);
  readings.on('fallback', ({ kind }) => fallbacks.inc({ kind }));

  const views = counter('views', 'Views entered.', 'cause');
  views.inc({ cause: sources.hotstuff ? 'timeouts' : 'host' }, 0);
  readings.on('view', ({ cause }) => views.inc({ cause }));

  const evidence = counter('evidence', 'Proofs that a member signed two conflicting statements.', 'kind');
  for (const kind of ['headers', 'votes']) evidence.inc({ kind }, 0);
  readings.on('evidence', ({ kind }) => evidence.inc({ kind }));

  const refusals = counter('refusals', "Peers' frames that were refused.", 'reason');
  readings.on('refusal', ({ reason }) => refusals.inc({ reason }));

  if (sources.hotstuff) {
    const blocks = counter('committed_blocks', 'Blocks committed.');
    const transactions = counter('committed_transactions', 'Transactions committed.');
    const bytes = counter('committed_bytes', 'Bytes of the committed transactions.');
    const commits = latency('commit', "From a block's delivery here to its commit here.");
    readings.on('commit', (commit) => {
      blocks.inc();
      transactions.inc(commit.transactions);
      bytes.inc(commit.bytes);
      if (commit.latencyMs !== undefined) commits.observe(commit.latencyMs / 1000);
    });
  }

  registry.registerMetric(sources.verification.seconds);
  registerGauges(registry, sources);
  return registry;
}
