import type { Surface } from './surface.js';

const ROUTES = ['/', '/metrics', '/healthz', '/readyz'];

/** These have series, and so show their labels, only once something has gone wrong or was late. */
const UNSTEADY = /^tawa_(member_missed_votes|fallbacks|refusals)_total$|^tawa_peer_round_trip_seconds$/;

/** The routes and metrics of a ready member that has led some rounds. */
export async function describeHttp(statusPage: string, mode: string) {
  const surface: Surface = {};
  for (const route of ROUTES) {
    const response = await fetch(new URL(route, statusPage));
    const type = response.headers.get('content-type')?.split(';')[0];
    surface[`${mode}: GET ${route}`] = [`answers ${response.status}`, `serves ${type}`];
    const body = await response.text();
    if (route === '/metrics') Object.assign(surface, describeMetrics(body, mode));
  }
  return surface;
}

function describeMetrics(text: string, mode: string) {
  const surface: Surface = {};
  for (const [, name, type] of text.matchAll(/^# TYPE (\S+) (\S+)$/gm)) {
    const series = text.match(new RegExp(`^${name}(_count)?\\{.*`, 'gm')) ?? [];
    const labels = UNSTEADY.test(name!) ? [] : new Set(series.join().match(/(?<=[{,])\w+(?==")/g));
    surface[`${mode}: metric ${name}`] = [
      `is a ${type}`,
      ...[...labels].sort().map((label) => `has the label ${label}`),
    ];
  }
  return surface;
}
