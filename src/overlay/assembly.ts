import type { Encoding } from '../crypto/index.js';
import { equalBytes, present } from '../runtime/index.js';
import type { Context } from './context.js';
import { isStriped, pieceBytes } from './header.js';
import { MerkleTree, verifyLeaf } from './merkle.js';
import type { Header, Piece, SignedHeader } from './messages.js';
import type { Recipients } from './pieces.js';

/** One payload on its way through a member: each piece is checked, passed on once, and kept for fetches. */
export class Assembly {
  /** `void`: the leader's pieces are not the encoding of any payload, so no correct member delivers one. */
  state: 'gathering' | 'decoding' | 'whole' | 'void' = 'gathering';
  private received: ({ readonly data: Uint8Array; readonly frame: Uint8Array } | undefined)[] = [];
  private count = 0;
  private encoded: { readonly pieces: readonly Uint8Array[]; readonly merkle: MerkleTree } | undefined;

  constructor(
    private readonly context: Context,
    readonly header: Header,
    readonly signed: SignedHeader,
    private readonly recipients: Recipients,
    private readonly onWhole: (payload: Uint8Array) => void,
  ) {}

  /** As few pieces as would complete the payload. */
  missing(): number[] {
    const indices = Array.from({ length: this.header.total }, (_, index) => index);
    return indices
      .filter((index) => !this.received[index])
      .slice(0, Math.max(0, this.header.needed - this.count));
  }

  frame(index: number): Uint8Array | undefined {
    const data = this.encoded?.pieces[index];
    if (!this.encoded || !data) return this.received[index]?.frame;
    return this.context.encode({
      piece: { header: this.signed, index, data, proof: this.encoded.merkle.proof(index) },
    });
  }

  add({ index, data, proof }: Piece, frame: Uint8Array): 'new' | 'known' | 'invalid' {
    const { header, context } = this;
    if (this.state === 'whole' || this.state === 'void' || this.received[index]) return 'known';
    if (data.length !== pieceBytes(header, index)) return 'invalid';
    if (!verifyLeaf(header.root, context.cryptography.hash(data), index, header.total, proof))
      return 'invalid';
    this.received[index] = { data, frame };
    context.sendFrame(this.recipients(index), 'payload', frame);
    if (++this.count === header.needed) this.complete();
    return 'new';
  }

  /** Takes every piece at once, at the origin or after decoding, and passes on those that never came. */
  fill({ payload, pieces }: Encoding, merkle: MerkleTree): void {
    this.encoded = { pieces, merkle };
    for (let index = 0; index < pieces.length; index++) {
      const recipients = this.received[index] ? [] : this.recipients(index);
      if (recipients.length > 0) this.context.sendFrame(recipients, 'payload', present(this.frame(index)));
    }
    this.received = [];
    this.state = 'whole';
    this.onWhole(payload);
  }

  private complete(): void {
    const pieces = Array.from({ length: this.header.total }, (_, index) => this.received[index]?.data);
    if (isStriped(this.header)) return this.context.spawn(this.decode(pieces));
    this.state = 'whole';
    this.onWhole(
      pieces.length === 1 ? present(pieces[0]) : Buffer.concat(pieces.map((piece) => present(piece))),
    );
  }

  /** Encoding afresh must give the signed root, so whichever pieces two members hold, they agree. */
  private async decode(pieces: readonly (Uint8Array | undefined)[]): Promise<void> {
    const { header, context } = this;
    this.state = 'decoding';
    const encoding = await context.cryptography.decode(pieces, header.payloadBytes, {
      needed: header.needed,
      total: header.total,
    });
    const merkle = new MerkleTree(encoding.hashes);
    if (equalBytes(merkle.root, header.root)) return this.fill(encoding, merkle);
    this.state = 'void';
    context.refuse(header.origin, 'encoding');
  }
}
