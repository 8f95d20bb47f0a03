import { knockAt } from '../../../network/knock.js';
import type { Epoch, Problem, Status } from '../../../node/api/types.js';
import { REACH_CODES } from '../../../node/diagnosis/index.js';
import { formatEndpoint, type Home, type Overrides } from '../../../node/home/index.js';
import { TawaError } from '../../../runtime/index.js';
import { type NodeOptions, shellWord, withNode } from '../../terminal/index.js';
import { runningEpoch } from '../running-epoch.js';
import { checkDisk, checkFiles } from './files.js';
import { checkPeers } from './peers.js';
import { causeOf, type Check, problem, type Report, reportOf } from './report.js';
import { checkStore, type StoreFindings } from './store.js';

type Answer =
  | { readonly status: Status; readonly epoch: Epoch; readonly silence?: undefined }
  | { readonly status?: undefined; readonly epoch?: undefined; readonly silence: string };

/** Changes nothing, and goes as far as it can whatever is broken. */
export async function examine(target: NodeOptions, overrides: Overrides): Promise<Report> {
  const first = await ask(target);
  const running = first.status && { status: first.status, hash: first.epoch.hash };
  const files = target.home === undefined ? undefined : await checkFiles(target.home, overrides, running);
  const home = files?.home;
  const isApiless =
    !running && !isFrozen(first.silence ?? '') && home !== undefined && (await answersPeers(home));
  const store = home && !running && !isApiless ? await checkStore(home) : undefined;

  const committee = first.epoch
    ? runningEpoch(first.epoch).committee
    : (store?.latest ?? home?.genesis)?.committee;
  const knocks = files && committee && (await knockAt(committee.members.map(({ address }) => address)));
  // The knocks may have taken a while, and are to be compared with what the node knows now.
  const again = running && knocks ? await ask(target) : first;
  const { status } = again.status?.epoch === committee?.epoch ? again : first;
  const peers =
    committee &&
    checkPeers({
      committee,
      self: status ? (status.member ?? undefined) : home && committee.indexOf(home.self),
      mode: status?.mode ?? store?.mode ?? 'hotstuff',
      isRunning: status !== undefined || isApiless,
      diagnosis: status?.diagnosis ?? undefined,
      knocks,
    });

  const skipped = (name: Check['name'], detail: string): Check => ({ name, detail, isSkipped: true });
  const homeless = files ? 'the files could not be read' : "that needs --home, on the node's machine";
  const down = (): Check => ({
    name: 'node',
    detail: 'it does not answer',
    problems: [isApiless ? apiless() : silent(first.silence ?? '', target, home, store)],
  });
  return reportOf(
    [
      files?.check ?? skipped('files', homeless),
      home ? checkDisk(home) : skipped('disk', homeless),
      store?.check ?? skipped('store', running || isApiless ? 'the running node holds it' : homeless),
      status ? checkNode(status) : down(),
      peers?.check ?? skipped('peers', 'there is no committee to go by'),
    ],
    peers?.peers ?? [],
  );
}

async function ask(target: NodeOptions): Promise<Answer> {
  let answer: Answer = { silence: '' };
  try {
    await withNode(target, async (client, status) => {
      answer = { status, epoch: await client.epoch(status.epoch, { signal: AbortSignal.timeout(10_000) }) };
    });
    return answer;
  } catch (error) {
    // Wrong flags are the caller's mistake, and no finding.
    if (target.home === undefined && error instanceof TawaError && error.code === 'invalid') throw error;
    return {
      silence:
        (error as Error).name === 'TimeoutError' ? 'the node did not answer within 10s' : causeOf(error),
    };
  }
}

/** Its socket took the call, and gave no answer. */
function isFrozen(silence: string): boolean {
  return silence.includes('did not answer within');
}

/** An embedded member has no API, and neither has a node that is still starting. */
async function answersPeers({ listen, self }: Home): Promise<boolean> {
  const host = { '0.0.0.0': '127.0.0.1', '::': '127.0.0.1' }[listen.host] ?? listen.host;
  if (listen.port === 0) return false;
  const [knock] = await knockAt([formatEndpoint({ host, port: listen.port })]);
  return knock?.peer === self;
}

function checkNode({ state, mode, epoch, view, height, version, diagnosis }: Status): Check {
  const place = `epoch ${epoch}, view ${view}${mode === 'hotstuff' ? `, height ${height}` : ''}`;
  const detail = `${state}, in ${place}`;
  if (diagnosis)
    return {
      name: 'node',
      detail,
      problems: diagnosis.problems.filter(({ code }) => !REACH_CODES.includes(code)),
    };
  const cause = `the node runs a release (${version}) that makes no diagnosis, so only what shows from outside was checked`;
  return { name: 'node', detail, problems: [problem('warning', 'old-release', cause, 'Upgrade it.')] };
}

function apiless(): Problem {
  return problem(
    'warning',
    'no-api',
    "a node with these keys answers peers, but not on the home's socket",
    'If it is embedded, read `diagnosis` in its status(). If it is starting, run the doctor again.',
  );
}

function silent(
  cause: string,
  target: NodeOptions,
  home: Home | undefined,
  store: StoreFindings | undefined,
): Problem {
  if (isFrozen(cause))
    return problem(
      'fault',
      'node-frozen',
      cause,
      "Check the machine's load and memory, and whether the process is paused. Restarting it is safe.",
    );
  if (target.home === undefined)
    return problem(
      'fault',
      'node-down',
      cause,
      'Check the address and the TLS flags, or run `tawa doctor --home` on its machine.',
    );
  const mode = store?.mode ?? (home?.genesis.committee.settings.signing === 'host' ? 'overlay' : undefined);
  const flag = mode && mode !== home?.config.mode ? ` --mode ${mode}` : '';
  const remedy = `Mend any fault of its files or store, and start it: tawa node --home ${shellWord(target.home)}${flag}`;
  return problem('fault', 'node-down', `no node runs in ${target.home}`, remedy);
}
