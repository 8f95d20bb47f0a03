import { Counter, Gauge, type Registry } from 'prom-client';
import type { PeerStatistics } from '../../network/index.js';
import type { Diagnosis } from '../api/index.js';
import { whyNotReady } from './readiness.js';
import { type Sources, stateOf } from './sources.js';

type Sample = readonly [labels: Record<string, string>, value: number];
type Reading = number | boolean | readonly Sample[];

/** The metrics that are read from the member at each scrape, and cost nothing in between. */
export function registerGauges(registry: Registry, sources: Sources): void {
  const { overlay, hotstuff, transport, store } = sources;

  /** A name that ends in `_total` makes a counter. */
  function read(
    name: string,
    help: string,
    take: () => Reading | Promise<Reading>,
    labelNames: string[] = [],
  ): void {
    async function collect(this: Counter | Gauge): Promise<void> {
      const reading = await take();
      const samples: readonly Sample[] = typeof reading === 'object' ? reading : [[{}, Number(reading)]];
      this.reset();
      if (samples.length === 0) this.remove({});
      for (const [labels, value] of samples) this.inc(labels, value);
    }
    const configuration = { name, help, labelNames, collect, registers: [] };
    registry.registerMetric(name.endsWith('_total') ? new Counter(configuration) : new Gauge(configuration));
  }

  /** Leaves out the peers that this member never had to do with: in a large committee, most of them. */
  function readPeers(name: string, help: string, take: (peer: PeerStatistics) => number | undefined): void {
    const samples = (): Sample[] => {
      const { committee } = overlay.status().epoch;
      return transport.statistics().flatMap((peer): Sample[] => {
        const [member, value] = [committee.indexOf(peer.peer), take(peer)];
        if (member === undefined || value === undefined || !isInUse(peer)) return [];
        return [[{ member: committee.member(member).name }, value]];
      });
    };
    read(`tawa_peer_${name}`, help, samples, ['member']);
  }

  const describe = (): Sample[] => {
    const { epoch, member } = overlay.status();
    const { name = '', zone = '' } = member === undefined ? {} : epoch.committee.member(member);
    return [
      [{ chain: epoch.committee.chain, mode: sources.mode, member: name, zone, state: stateOf(sources) }, 1],
    ];
  };
  read('tawa_info', 'Who this is, and its state.', describe, ['chain', 'mode', 'member', 'zone', 'state']);
  read('tawa_ready', '1 if /readyz succeeds.', () => whyNotReady(sources) === undefined);
  read('tawa_epoch', 'The latest epoch.', () => overlay.status().epoch.committee.epoch);
  read('tawa_members', 'The size of the committee.', () => overlay.status().tree.size);
  read('tawa_view', 'The current view.', () => overlay.status().plan.view);
  read('tawa_leader', "The index of the view's leader.", () => overlay.status().plan.leader);
  read('tawa_pipeline_depth', 'Rounds that the pipeline admits.', () => overlay.status().depth);
  read('tawa_pipeline_in_flight', 'Rounds that the pipeline holds.', () => overlay.status().inFlight);
  read('tawa_open_rounds', 'Rounds held in memory.', () => overlay.status().openRounds);
  read(
    'tawa_suspects',
    'Neighbours that this member does not wait for.',
    () => overlay.status().suspects.length,
  );
  read('tawa_store_bytes', 'The size of the store on disk.', () => store.diskBytes().catch(() => []));

  read(
    'tawa_log_dropped_lines_total',
    'Log lines dropped because standard error was not read in time.',
    () => sources.droppedLogLines?.() ?? 0,
  );

  function readDiagnosis(
    name: string,
    help: string,
    take: (diagnosis: Diagnosis) => Reading,
    ...labelNames: string[]
  ): void {
    read(`tawa_${name}`, help, () => (sources.diagnosis ? take(sources.diagnosis()) : []), labelNames);
  }
  readDiagnosis(
    'problem',
    '1 for each problem that this node sees.',
    ({ problems }) => problems.map(({ code, severity }) => [{ code, severity }, 1]),
    'code',
    'severity',
  );
  readDiagnosis('quorum_reachable', '1 if a quorum is reachable. Absent while unknown.', ({ quorum }) =>
    quorum === 'unknown' ? [] : quorum === 'reachable',
  );
  readDiagnosis('host_attached', "1 while a sidecar's host is attached.", ({ host }) =>
    host ? host === 'attached' : [],
  );
  readDiagnosis(
    'peer_unreachable',
    '1 while it cannot be reached.',
    ({ unreachable }) => unreachable.map(({ name, kind }) => [{ member: name, kind }, 1]),
    'member',
    'kind',
  );

  if (hotstuff) {
    readDiagnosis(
      'epoch_approvals',
      'Members behind the most approved next epoch.',
      ({ approvals }) => approvals[0]?.members.length ?? 0,
    );
    readDiagnosis(
      'epoch_approved_files',
      'Different files approved as the next epoch.',
      ({ approvals }) => approvals.length,
    );
    read('tawa_height', 'The last committed block.', () => hotstuff.status().height);
    read('tawa_first_height', 'The lowest height that the log holds.', () => hotstuff.status().firstHeight);
    read('tawa_pending_bytes', 'Submitted here and not yet committed.', () => hotstuff.status().pendingBytes);
    read('tawa_view_timeout_seconds', "The view's timer.", () => hotstuff.status().viewTimeoutMs / 1000);
  }

  readPeers('connected', '1 while connected.', (peer) => Number(peer.connected));
  readPeers('mismatch', "1 while its configuration differs from this node's.", (peer) =>
    peer.mismatch ? 1 : 0,
  );
  readPeers('sent_bytes_total', 'Bytes of the frames sent to it.', (peer) => peer.sentBytes);
  readPeers('received_bytes_total', 'Bytes of the frames received from it.', (peer) => peer.receivedBytes);
  readPeers('queued_bytes', 'Bytes waiting to be sent to it.', (peer) => peer.queuedBytes);
  readPeers('dropped_frames_total', 'Frames for it that were dropped here.', (peer) => peer.droppedFrames);
  readPeers(
    'round_trip_seconds',
    'Of the latest ping.',
    ({ roundTripMs }) => roundTripMs && roundTripMs / 1000,
  );

  // prom-client's default metrics would wake the event loop a hundred times a second, for ever.
  read('process_cpu_seconds_total', 'CPU time of all threads.', () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  });
  read('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
  read('process_start_time_seconds', 'When the process started.', () => performance.timeOrigin / 1000);
}

function isInUse({
  connected,
  sentBytes,
  receivedBytes,
  queuedBytes,
  droppedFrames,
  mismatch,
}: PeerStatistics): boolean {
  return connected || mismatch !== undefined || sentBytes + receivedBytes + queuedBytes + droppedFrames > 0;
}
