import type { HotStuff } from '../../hotstuff/index.js';
import { ApiServer, listenOnSocket } from '../../node/grpc/index.js';
import { LogService } from '../../node/log/index.js';
import { type Logger, TawaError } from '../../runtime/index.js';

function absent(): never {
  throw new TawaError('precondition', 'a member of a benchmark serves only its log');
}

/** The gRPC server and the log service of `tawa node`, on a Unix socket. Returns the path that it used. */
export function serveLog(hotstuff: HotStuff, chain: string, path: string, logger: Logger): Promise<string> {
  const api = {
    log: new LogService(hotstuff, chain),
    status: absent,
    tree: absent,
    epoch: absent,
    evidence: absent,
    measureRoundTrips: absent,
    get overlay(): never {
      return absent();
    },
  };
  return listenOnSocket(new ApiServer(api, 'hotstuff', logger), path);
}
