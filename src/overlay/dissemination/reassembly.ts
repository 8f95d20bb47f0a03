import type { Encoding } from '../../crypto/index.js';
import { equalBytes, present } from '../../runtime/index.js';
import {
  type Header,
  isStriped,
  MerkleTree,
  type Piece,
  pieceBytes,
  type SignedHeader,
  verifyLeaf,
} from '../frames/index.js';
import type { Recipients } from './pieces.js';
import type { DisseminationPorts } from './ports.js';

/** One payload on its way through a member: each piece is checked, passed on once, and kept for fetches. */
export class Reassembly {
  /** `void`: the leader's pieces are not the encoding of any payload, so no correct member delivers one. */
  state: 'gathering' | 'decoding' | 'whole' | 'void' = 'gathering';
  private received: ({ readonly data: Uint8Array; readonly frame: Uint8Array } | undefined)[] = [];
  private count = 0;
  private encoded: { readonly pieces: readonly Uint8Array[]; readonly merkle: MerkleTree } | undefined;

  constructor(
    private readonly ports: DisseminationPorts,
    readonly header: Header,
    readonly signed: SignedHeader,
    private readonly recipients: Recipients,
    private readonly onWhole: (payload: Uint8Array) => void,
    private readonly onPiece?: (index: number) => void,
  ) {}

  /** As few pieces as would complete the payload. */
  missing(): number[] {
    const indices = Array.from({ length: this.header.total }, (_, index) => index);
    return indices
      .filter((index) => !this.received[index])
      .slice(0, Math.max(0, this.header.needed - this.count));
  }

  has(index: number): boolean {
    return (this.encoded?.pieces[index] ?? this.received[index]) !== undefined;
  }

  frame(index: number): Uint8Array | undefined {
    const data = this.encoded?.pieces[index];
    if (!this.encoded || !data) return this.received[index]?.frame;
    return this.ports.peers.encode({
      piece: { header: this.signed, index, data, proof: this.encoded.merkle.proof(index) },
    });
  }

  add({ index, data, proof }: Piece, frame: Uint8Array): 'new' | 'known' | 'invalid' {
    const { header } = this;
    const { cryptography, peers } = this.ports;
    if (this.state === 'whole' || this.state === 'void' || this.received[index]) return 'known';
    if (data.length !== pieceBytes(header, index)) return 'invalid';
    if (!verifyLeaf(header.root, cryptography.hash(data), index, header.total, proof)) return 'invalid';
    this.received[index] = { data, frame };
    peers.sendFrame(this.recipients(index), 'payload', frame);
    this.onPiece?.(index);
    if (++this.count === header.needed) this.complete();
    return 'new';
  }

  /** Takes every piece at once, at the origin or after decoding, and passes on those that never came. */
  fill({ payload, pieces }: Encoding, merkle: MerkleTree): void {
    this.encoded = { pieces, merkle };
    for (let index = 0; index < pieces.length; index++) {
      const recipients = this.received[index] ? [] : this.recipients(index);
      if (recipients.length > 0)
        this.ports.peers.sendFrame(recipients, 'payload', present(this.frame(index)));
      if (!this.received[index]) this.onPiece?.(index);
    }
    this.received = [];
    this.state = 'whole';
    this.onWhole(payload);
  }

  private complete(): void {
    const pieces = Array.from({ length: this.header.total }, (_, index) => this.received[index]?.data);
    if (isStriped(this.header)) return this.ports.scope.spawn(this.decode(pieces));
    this.state = 'whole';
    this.onWhole(
      pieces.length === 1 ? present(pieces[0]) : Buffer.concat(pieces.map((piece) => present(piece))),
    );
  }

  /** Encoding afresh must give the signed root, so whichever pieces two members hold, they agree. */
  private async decode(pieces: readonly (Uint8Array | undefined)[]): Promise<void> {
    const { header } = this;
    const { cryptography, peers } = this.ports;
    this.state = 'decoding';
    const encoding = await cryptography.decode(pieces, header.payloadBytes, {
      needed: header.needed,
      total: header.total,
    });
    const merkle = new MerkleTree(encoding.hashes);
    if (equalBytes(merkle.root, header.root)) return this.fill(encoding, merkle);
    this.state = 'void';
    peers.refuse(header.origin, 'encoding');
  }
}
