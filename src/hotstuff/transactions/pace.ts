/** When an origin's waiting transactions become a batch, and how large it is. */
export interface Pace {
  /** New transactions are stored in runs of this size. A batch joins runs, and never splits one. */
  readonly draftBytes: number;
  /** The most that the batch with this sequence may hold if it is signed now, or 0 if it has to wait. */
  roomFor(sequence: number): number;
}

export function unpaced(blockBytes: number): Pace {
  return { draftBytes: blockBytes, roomFor: () => blockBytes };
}
