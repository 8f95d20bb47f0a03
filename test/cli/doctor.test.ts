import { accessSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { checkDisk } from '../../src/cli/committee/doctor/files.js';
import { checkPeers } from '../../src/cli/committee/doctor/peers.js';
import { DialFailure } from '../../src/network/addresses/dial-failure.js';
import { bareCluster } from '../limits/support.js';

vi.mock('node:fs', { spy: true });

const home = { config: { store: join(tmpdir(), 'not-made-yet', 'store') } };

test.each([
  [1000, undefined],
  [999, 'warning'],
  [64, 'warning'],
  [63, 'fault'],
])('a disk with %i MB free is a finding of the kind %s', (bavail, severity) => {
  vi.mocked(statfsSync).mockReturnValueOnce({ blocks: 1e6, bavail, bsize: 1e6 });
  expect(checkDisk(home).problems?.[0]).toEqual(
    severity && expect.objectContaining({ code: 'low-disk', severity }),
  );
});

test('a disk that is mounted for reading is a fault', () => {
  vi.mocked(accessSync).mockImplementationOnce(() => {
    throw Object.assign(new Error('EROFS: read-only file system'), { syscall: 'access' });
  });
  expect(checkDisk(home).problems).toMatchObject([
    { code: 'unwritable', cause: expect.stringContaining('read-only') },
  ]);
});

test('a peer that answers the doctor, and hangs up on the node, does not list its key', () => {
  const { committee } = bareCluster().genesis;
  const { name, address } = committee.member(3);
  const { message: reason } = new DialFailure('turned-away');
  const { check } = checkPeers({
    committee,
    self: 0,
    mode: 'hotstuff',
    isRunning: true,
    diagnosis: {
      reached: [0, 1, 2],
      unreachable: [{ member: 3, name, address, kind: 'connection', reason, seconds: 9 }],
    },
    knocks: committee.peers.map((peer) => ({ peer })),
  });
  expect(check.problems).toContainEqual(expect.objectContaining({ code: 'turned-away', members: [3] }));
});
