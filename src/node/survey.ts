/** Round trips across the committee, for `tawa topology measure`: this member asks a few others for theirs. */
import type { Libp2p, Stream } from '@libp2p/interface';
import { z } from 'zod';
import type { Committee } from '../committee/index.js';
import { peerIdOf } from '../network/addresses/address.js';
import { type Libp2pTransport, systemClock } from '../network/index.js';
import type { Peer } from '../runtime/index.js';
import type { InstalledEpochs, RoundTrips } from './api/index.js';

const PROTOCOL = '/tawa/survey/1';
const MEMBERS_PER_ZONE = 3;
const MAX_ANSWER_BYTES = 64 << 10;
const ANSWER_WITHIN_MS = 45_000;
/** However often its peers ask, a member probes no more often than this. */
const REUSE_MS = 5000;

/** Pairs of member and milliseconds. */
const answerSchema = z.object({
  epoch: z.int(),
  times: z.array(z.tuple([z.int(), z.number().min(0).max(600_000)])),
});
type Answer = z.infer<typeof answerSchema>;

export class Survey {
  private latest: { readonly answer: Promise<Answer>; untilMs: number } | undefined;

  constructor(
    private readonly node: Libp2p<{ tawa: Libp2pTransport }>,
    private readonly epochs: InstalledEpochs,
    private readonly self: Peer,
  ) {}

  async start(): Promise<void> {
    const answer = async (stream: Stream): Promise<void> => {
      await stream.closeRead();
      stream.send(Buffer.from(JSON.stringify(await this.probe())));
      await stream.close({ signal: AbortSignal.timeout(ANSWER_WITHIN_MS) });
    };
    await this.node.handle(PROTOCOL, (stream) => answer(stream).catch((error) => stream.abort(error)), {
      maxInboundStreams: 2,
    });
  }

  async measure(): Promise<RoundTrips> {
    const { committee } = this.epochs.get();
    const sample = sampleOf(committee);
    const own = await this.probe();
    const rows = await Promise.all(
      sample.map(async (from) => {
        const peer = committee.peerOf(from);
        const answer = peer === this.self ? own : await this.ask(peer).catch(() => undefined);
        const times = new Map(answer?.epoch === committee.epoch ? answer.times : []);
        return sample.flatMap((to) => {
          const milliseconds = times.get(to);
          return milliseconds === undefined || to === from ? [] : [{ from, to, milliseconds }];
        });
      }),
    );
    return { epoch: committee.epoch, roundTrips: rows.flat() };
  }

  private probe(): Promise<Answer> {
    if (!this.latest || this.latest.untilMs < systemClock.nowMs()) {
      const latest = { answer: this.probeNow(), untilMs: Infinity };
      void latest.answer.then(() => (latest.untilMs = systemClock.nowMs() + REUSE_MS));
      this.latest = latest;
    }
    return this.latest.answer;
  }

  private async probeNow(): Promise<Answer> {
    const { committee } = this.epochs.get();
    const pass = async (members: number[]): Promise<Answer['times']> => {
      const times = await Promise.all(
        members.map((to) => this.node.services.tawa.measureRoundTripMs(committee.peerOf(to))),
      );
      return members.flatMap((to, at) => (times[at] === undefined ? [] : [[to, times[at]]]));
    };
    // The first pass only connects: its handshakes would count as delay.
    const reached = await pass(sampleOf(committee));
    return { epoch: committee.epoch, times: await pass(reached.map(([to]) => to)) };
  }

  private async ask(peer: Peer): Promise<Answer | undefined> {
    const signal = AbortSignal.timeout(ANSWER_WITHIN_MS);
    const stream = await this.node.getConnections(peerIdOf(peer)).at(-1)?.newStream(PROTOCOL, { signal });
    if (!stream) return undefined;
    const abort = (): void => stream.abort(new Error('the answer is late or too long'));
    signal.addEventListener('abort', abort);
    let answer = Buffer.alloc(0);
    for await (const chunk of stream) {
      answer = Buffer.concat([answer, chunk.subarray()]);
      if (answer.length > MAX_ANSWER_BYTES) abort();
    }
    await stream.close({ signal });
    signal.removeEventListener('abort', abort);
    return answerSchema.parse(JSON.parse(answer.toString()));
  }
}

function sampleOf({ members }: Committee): number[] {
  const taken = new Map<string, number>();
  return [...members.keys()].filter((member) => {
    const zone = members[member]?.zone ?? '';
    taken.set(zone, (taken.get(zone) ?? 0) + 1);
    return (taken.get(zone) ?? 0) <= MEMBERS_PER_ZONE;
  });
}
