/**
 * What operators see of a member over HTTP: /metrics, /healthz, /readyz and the status page at /. It only
 * reads, and is handed no secret. An event costs a few additions; all else is computed when someone asks.
 */
import type { Logger } from '../../runtime/index.js';
import { History } from './history.js';
import { createMetrics } from './metrics.js';
import { ICON, SCRIPT, STYLE } from './page/assets.js';
import { renderPage } from './page/page.js';
import { whyNotReady } from './readiness.js';
import { takeReadings } from './readings.js';
import { type Reply, serve, type Server } from './server.js';
import { takeSnapshot } from './snapshot.js';
import type { Sources } from './sources.js';

export { timeVerification } from './verification.js';

export interface ObserverInit extends Sources {
  /** Port 0 picks a free one. */
  readonly listen: { readonly host: string; readonly port: number };
  readonly logger: Logger;
}

export type Observer = Server;

/** The overlay must have an epoch installed. */
export async function startObserver(init: ObserverInit): Promise<Observer> {
  const clock = init.clock ?? performanceClock;
  const readings = takeReadings(init, clock);
  const metrics = createMetrics(init, readings.events);
  const history = new History(readings.events, clock);

  // However many people watch, the member draws the page once a second.
  let page = { second: -1, body: '' };
  function drawPage(): Reply {
    const { second } = history;
    if (page.second !== second) page = { second, body: renderPage(takeSnapshot(init, history)) };
    return { type: 'text/html', body: page.body };
  }

  try {
    const server = await serve(init.listen, init.logger, {
      '/': drawPage,
      '/status.css': () => ({ type: 'text/css', body: STYLE }),
      '/status.js': () => ({ type: 'text/javascript', body: SCRIPT }),
      '/icon.svg': () => ({ type: 'image/svg+xml', body: ICON }),
      '/metrics': async () => ({ type: 'text/plain; version=0.0.4', body: await metrics.metrics() }),
      '/healthz': () => ({ body: 'ok\n' }),
      '/readyz': () => {
        const reason = whyNotReady(init);
        return reason ? { status: 503, body: `not ready: ${reason}\n` } : { body: 'ready\n' };
      },
    });
    return { url: server.url, close: () => server.close().finally(readings.stop) };
  } catch (error) {
    readings.stop();
    throw error;
  }
}

const performanceClock = { nowMs: (): number => performance.now() };
