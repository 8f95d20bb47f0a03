import type { Connection, Stream } from '@libp2p/interface';
import { expect, test, vi } from 'vitest';
import { Channel } from '../../src/network/channel.js';

test('the owner of a channel hears of a write that failed before it was attached', () => {
  const reason = new Error('the stream is closing');
  const stream = Object.assign(new EventTarget(), {
    status: 'open',
    abort: vi.fn(),
    send() {
      throw reason;
    },
  });
  const connection = { streams: [], abort: vi.fn() };
  const channel = new Channel(stream as unknown as Stream, connection as unknown as Connection, 1 << 20);
  channel.write(new Uint8Array(4));
  const closed = vi.fn();
  channel.attach({ record: vi.fn(), drain: vi.fn(), closed });
  expect(closed.mock.calls).toEqual([[reason]]);
});
