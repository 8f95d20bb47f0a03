import { answerTo } from '../../src/network/flow/marks.js';
import { Kind, RecordReader } from '../../src/network/records.js';
import { Scheduler } from '../../src/network/flow/scheduler.js';
import { SendQueue } from '../../src/network/flow/send-queue.js';
import { type Clock, type Lane, seededRandom } from '../../src/runtime/index.js';
import { Time } from '../../src/simulator/time/index.js';

export interface Path {
  roundTripMs: number;
  /** Of the path behind the uplink. */
  bytesPerMs?: number;
  /** How long the peer keeps an answer back, given how long its ping stood in the uplink's queue. */
  holdMs?: (queuedMs: number, nowMs: number) => number;
  isReleased?: boolean;
}

export interface Arrival {
  peer: number;
  lane: Lane;
  bytes: number;
  sentAtMs: number;
  atMs: number;
}

const PACKET_BYTES = 1500;

/**
 * A scheduler in virtual time, in front of a kernel with endless queues, and peers that echo pings. The kernel has one
 * queue, or with `link.isFair` one for each peer, and these take turns packet by packet.
 */
export function modelledUplink(bytesPerMs: number, paths: Path[], jitterMs = 0) {
  const time = new Time();
  const random = seededRandom(1);
  let pausedToMs = 0;
  /** For the sender's own work, which a pause of its event loop puts off. */
  const runAt = (atMs: number, action: () => void) =>
    time.at(atMs, () => (time.nowMs < pausedToMs ? time.at(pausedToMs, action) : action()));
  const clock: Clock = {
    nowMs: () => time.nowMs,
    after(delayMs, action) {
      let isLive = true;
      runAt(time.nowMs + Math.ceil(delayMs), () => isLive && action());
      return { cancel: () => void (isLive = false) };
    },
  };
  const scheduler = new Scheduler(clock, { paces: true, windowBytes: 4 << 20 });
  const link = { bytesPerMs, isFair: false, marks: 0 };
  const queues = new Map<number, { bytes: number; left: () => void }[]>();
  const sendPacket = () => {
    const [key, queue] = queues.entries().next().value!;
    const write = queue[0]!;
    const bytes = Math.min(write.bytes, link.isFair ? PACKET_BYTES : Infinity);
    time.at(time.nowMs + bytes / link.bytesPerMs, () => {
      if ((write.bytes -= bytes) === 0) queue.shift()!.left();
      queues.delete(key);
      if (queue.length > 0) queues.set(key, queue);
      if (queues.size > 0) sendPacket();
    });
  };
  const transmit = (peer: number, bytes: number, left: () => void) => {
    const [key, wasIdle] = [link.isFair ? peer : 0, queues.size === 0];
    if (!queues.has(key)) queues.set(key, []);
    queues.get(key)!.push({ bytes, left });
    if (wasIdle) sendPacket();
  };
  const arrivals: Arrival[] = [];
  const sent = new Map<number, Omit<Arrival, 'atMs'>>();

  const outlets = paths.map(() => scheduler.outletFor(new SendQueue(() => undefined)));
  const connect = (peer: number) => {
    const [path, outlet] = [paths[peer]!, outlets[peer]!];
    let [pathFreeAtMs, answeredAtMs, queuedMs] = [0, 0, 0];
    const reader = new RecordReader((kind, body) => {
      if (kind !== Kind.ping)
        return void arrivals.push({ ...sent.get(Buffer.from(body).readUInt32BE())!, atMs: time.nowMs });
      if (body.length === 0) return;
      link.marks++;
      const lateMs = (path.holdMs?.(queuedMs, time.nowMs) ?? 0) + (jitterMs && random.below(jitterMs));
      const answer = path.isReleased ? body : answerTo(body, 5e9 + time.nowMs + lateMs);
      answeredAtMs = Math.max(answeredAtMs, time.nowMs + path.roundTripMs / 2 + lateMs);
      if (answeredAtMs < Infinity)
        runAt(answeredAtMs, () => outlet.acknowledge(answer) && scheduler.wake(outlet));
    });
    scheduler.attach(outlet, {
      hasRoom: true,
      write(bytes) {
        const writtenAtMs = time.nowMs;
        transmit(peer, bytes.length, () => {
          const tookMs = time.nowMs - writtenAtMs;
          pathFreeAtMs = Math.max(
            time.nowMs,
            Math.max(pathFreeAtMs, writtenAtMs) + bytes.length / (path.bytesPerMs ?? Infinity),
          );
          time.at(pathFreeAtMs + path.roundTripMs / 2, () => {
            queuedMs = tookMs;
            for (let offset = 0; offset < bytes.length;) offset = reader.read(bytes, offset);
          });
        });
      },
    });
    outlet.queue.interleaves = !path.isReleased;
  };
  paths.forEach((_path, peer) => connect(peer));

  const send = (peer: number, lane: Lane, bytes: number) => {
    const body = Buffer.allocUnsafe(bytes);
    body.writeUInt32BE(sent.size);
    sent.set(sent.size, { peer, lane, bytes, sentAtMs: time.nowMs });
    scheduler.push(outlets[peer]!, lane, { kind: lane === 'control' ? Kind.control : Kind.payload, body });
  };
  const every = (nextMs: () => number) => clock.after(nextMs(), () => every(nextMs));
  const arrived = (lane: Lane, fromMs: number, isCounted = (_peer: number) => true) =>
    arrivals.filter((each) => each.lane === lane && each.atMs >= fromMs && isCounted(each.peer));

  return {
    scheduler,
    outlets,
    link,
    clock,
    send,
    every,
    arrived,
    /** Replaces the peer's stream. */
    connect,
    pause: (forMs: number) => void (pausedToMs = time.nowMs + forMs),
    runTo: (endMs: number) => time.run(endMs),
    /** Sends a frame to every peer whenever the uplink is about to fall idle. */
    keepFull(lane: 'payload' | 'bulk', bytes: number) {
      every(() => {
        if (scheduler.busyMs(lane) <= 10) paths.forEach((_path, peer) => send(peer, lane, bytes));
        return Math.max(1, scheduler.busyMs(lane) - 10);
      });
    },
    /** Sends a small frame to one peer after the other. */
    trickle(lane: Lane) {
      let turn = 0;
      every(() => (send(turn++ % paths.length, lane, 200), 53));
    },
    /** Of the link, since `fromMs`. */
    share: (lane: Lane, fromMs: number, isCounted?: (peer: number) => boolean) =>
      arrived(lane, fromMs, isCounted).reduce((sum, { bytes }) => sum + bytes, 0) /
      ((time.nowMs - fromMs) * link.bytesPerMs),
    /** A quantile of how much longer than their paths frames took. */
    delayMs(lane: Lane, fromMs: number, quantile: number, isCounted?: (peer: number) => boolean) {
      const delays = arrived(lane, fromMs, isCounted).map(
        ({ peer, sentAtMs, atMs }) => atMs - sentAtMs - paths[peer]!.roundTripMs / 2,
      );
      return delays.sort((left, right) => left - right)[Math.floor(quantile * (delays.length - 1))]!;
    },
  };
}
