import type { Status } from '../../node/api/types.js';
import type { Client } from '../../node/client.js';
import { TawaError } from '../../runtime/index.js';

const ANSWER_WITHIN_MS = 10_000;

/** Asks for the status first, so that a node that is missing or frozen is named at once. */
export async function withNode(
  home: string,
  use: (client: Client, status: Status) => Promise<void> | void,
): Promise<void> {
  const { connect } = await import('../../node/client.js');
  const client = await connect({ home });
  try {
    const signal = AbortSignal.timeout(ANSWER_WITHIN_MS);
    const status = await client.status({ signal }).catch((error) => {
      if (!signal.aborted) throw error;
      throw new TawaError(
        'unavailable',
        `the node in ${home} did not answer within ${ANSWER_WITHIN_MS / 1000}s`,
      );
    });
    await use(client, status);
  } finally {
    client.close();
  }
}

export function requireLog({ mode }: Status): void {
  if (mode === 'hotstuff') return;
  throw new TawaError(
    'precondition',
    'this node is a bare sidecar and keeps no log; that needs --mode hotstuff',
  );
}
