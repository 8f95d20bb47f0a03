import { TawaError } from './errors.js';

/** What a member may spend on payloads that are under way. Past the most, the pipeline's depth is the limit. */
export const PAYLOAD_MEMORY = { least: 64 << 20, usual: 128 << 20, most: 1024 << 20 } as const;

/** With the usual memory. A kept payload takes up to two and a half times its size, and the rest mostly shares those bytes. */
const USUAL_CAPS = {
  /** Payloads kept to answer fetches: always this much, and more where the pipeline is deep. */
  leastKeptBytes: 32 << 20,
  mostKeptBytes: 48 << 20,
  /** A leader's rounds without a quorum. Half of what is kept, so that a payload outlasts its round. */
  pipelineBytes: 24 << 20,
  /** A leader's payloads that want no votes. Nothing measures their way, so they must outlast it by more. */
  unvotedBytes: 8 << 20,
  /** What waits for one peer on one lane: a relay may owe a child a whole pipeline. */
  laneBytes: 24 << 20,
  /** What one stream has on its way. This is also where Linux's own TCP buffers end. */
  streamBytes: 4 << 20,
} as const;

export type MemoryCaps = Readonly<Record<keyof typeof USUAL_CAPS, number>>;

/** Returns the bytes, or throws if a member cannot work with them. */
export function checkPayloadMemory(bytes: number): number {
  const { least, most } = PAYLOAD_MEMORY;
  if (bytes >= least && bytes <= most) return bytes;
  throw new TawaError(
    'invalid',
    `the memory for payloads must be from ${least >> 20}MiB to ${most >> 20}MiB, not ${bytes} bytes`,
  );
}

/** The caps that depend on each other, in proportion to one setting. */
export function memoryCaps(payloadMemoryBytes: number = PAYLOAD_MEMORY.usual): MemoryCaps {
  const scale = checkPayloadMemory(payloadMemoryBytes) / PAYLOAD_MEMORY.usual;
  const caps = Object.entries(USUAL_CAPS).map(([name, bytes]) => [name, Math.floor(scale * bytes)]);
  return Object.fromEntries(caps) as MemoryCaps;
}
