// Holds the keys of some seats of a sync committee, each beside a sidecar. For every slot number on standard input,
// the slot's aggregator sends a block header, all sign it, and the aggregator prints the SyncAggregate.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import bls from '@chainsafe/bls';
import { connect } from '../../dist/index.js'; // 'tawa', outside this repository
import { config, DOMAIN_SYNC_COMMITTEE, ssz } from './chain.js';

const { BeaconBlockHeader, SigningData } = ssz.phase0;
const { SyncAggregate, SyncCommitteeBits } = ssz.altair;
const stop = new AbortController();
const { signal } = stop;
const report = (error) => signal.aborted || console.error(error.message);

async function openSeat(home) {
  const client = await connect({ home });
  const { member, epoch } = await client.status();
  const key = bls.SecretKey.fromHex(JSON.parse(readFileSync(join(home, 'host-key.json'), 'utf8')).blsSecret);
  return { client, overlay: client.overlay, member, epoch, key };
}

/** The digest is Ethereum's signing root, so the votes are ordinary sync committee signatures. */
async function sign({ overlay, key }, { round, payload }) {
  const header = BeaconBlockHeader.deserialize(payload);
  if (header.slot !== round.view) return;
  const digest = SigningData.hashTreeRoot({
    objectRoot: BeaconBlockHeader.hashTreeRoot(header),
    domain: config.getDomain(header.slot, DOMAIN_SYNC_COMMITTEE),
  });
  await overlay.vote(round, digest, { signature: key.sign(digest).toBytes() });
}

async function follow(seat) {
  for (let cursor; !signal.aborted; await sleep(1000)) {
    try {
      for await (const event of seat.overlay.subscribe({ cursor, signal })) {
        cursor = event.cursor;
        if (event.kind === 'delivery') sign(seat, event).catch(report);
      }
    } catch (error) {
      report(error);
    }
  }
}

async function beginSlot({ overlay, member, epoch }, slot) {
  const { leader } = await overlay.enterView({ epoch, view: slot });
  if (leader !== member) return;
  const header = { ...BeaconBlockHeader.defaultValue(), slot, proposerIndex: member };
  const round = { epoch, view: slot, sequence: 0, phase: 0 };
  await overlay.disseminate({ ...round, payload: BeaconBlockHeader.serialize(header) });
  const { bitmap, signature } = await overlay.aggregate(round).closing;
  const aggregate = {
    syncCommitteeBits: SyncCommitteeBits.deserialize(bitmap),
    syncCommitteeSignature: signature,
  };
  console.log(
    JSON.stringify({ header: BeaconBlockHeader.toJson(header), aggregate: SyncAggregate.toJson(aggregate) }),
  );
}

const seats = await Promise.all(process.argv.slice(2).map(openSeat));
const following = seats.map(follow);
for await (const line of createInterface({ input: process.stdin }))
  await Promise.all(seats.map((seat) => beginSlot(seat, Number(line)).catch(report)));
stop.abort();
await Promise.all(following);
for (const { client } of seats) client.close();
