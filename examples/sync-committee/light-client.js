// Checks each line that seats.js prints with Lodestar's light client, and prints the seats that signed. It takes the
// public keys from a committee file, and uses no code of Tawa's.
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import bls from '@chainsafe/bls';
import { parse } from 'yaml';
import { assertValidSignedHeader, config, ssz } from './chain.js';

const { members } = parse(readFileSync(process.argv[2], 'utf8'), { schema: 'failsafe' });
const pubkeys = members.map(({ blsKey }) => bls.PublicKey.fromHex(blsKey));
const committee = { pubkeys, aggregatePubkey: bls.PublicKey.aggregate(pubkeys) };

for await (const line of createInterface({ input: process.stdin })) {
  const json = JSON.parse(line);
  const header = ssz.phase0.BeaconBlockHeader.fromJson(json.header);
  const aggregate = ssz.altair.SyncAggregate.fromJson(json.aggregate);
  const root = ssz.phase0.BeaconBlockHeader.hashTreeRoot(header);
  assertValidSignedHeader(config, committee, aggregate, root, header.slot);
  console.log(JSON.stringify({ slot: header.slot, seats: aggregate.syncCommitteeBits.getTrueBitIndexes() }));
}
