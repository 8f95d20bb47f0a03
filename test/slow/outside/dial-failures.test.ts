import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { onTestFinished, test } from 'vitest';
import { createNode } from '../../../src/network/index.js';
import { epochOf, identity, type Identity, pair, start, until } from '../../network/support.js';

async function serve({ port }: Identity, answer: (socket: Socket) => void): Promise<void> {
  const server = createServer((socket) => answer(socket.on('error', () => {}).resume()));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
}

test.each<[string, (alpha: Identity, beta: Identity) => Promise<unknown>]>([
  ['the connection was refused: nothing listens at its address', async () => {}],
  [
    "it closed the connection: it may not list this node's key",
    (_alpha, beta) => start(beta, [epochOf([beta])]),
  ],
  [
    'or be no Tawa node',
    (_alpha, beta) => serve(beta, (socket) => socket.end('HTTP/1.1 400 Bad Request\r\n\r\n')),
  ],
  ['no answer from its address (it accepts the connection', (_alpha, beta) => serve(beta, () => {})],
  [
    'a node with another key answers at its address',
    async (_alpha, { listen }) => start({ ...(await identity('other')), listen }, []),
  ],
  [
    'its committee or topology for epoch 0 differs',
    (alpha, beta) => start(beta, [epochOf([alpha, beta], { config: 'other' })]),
  ],
])(
  'a failed dial says: %s',
  async (cause, arrange) => {
    const [alpha, beta] = await pair();
    await arrange(alpha, beta);
    const reasons: unknown[] = [];
    const note = ({ reason }: { reason?: unknown }): void => void (reason && reasons.push(reason));
    const node = await createNode({ ...alpha, logger: { debug: note, info: note, warn: note, error: note } });
    onTestFinished(() => node.stop());
    node.services.tawa.admit([epochOf([alpha, beta])]);
    node.services.tawa.prefer([beta.peer]);
    await until(() => reasons.some((reason) => String(reason).includes(cause)));
  },
  90_000,
);
