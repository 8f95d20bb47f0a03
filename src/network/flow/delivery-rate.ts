import { present } from '../../runtime/index.js';

/** Fewer say more of the scatter than of the link. */
const LEAST_DEPARTURES = 4;
/** A write that comes this long after the one before it has left may have found the link idle. */
const GAP_MS = 30;
/** A rate is not believed if the latest departures were this many times as fast. */
const STEP_RATIO = 3;

/** All bytes up to `position`, to whichever peer, had left the uplink by `leftAtMs`. */
export interface Departure {
  readonly position: number;
  readonly writtenAtMs: number;
  readonly leftAtMs: number;
}

/**
 * How fast bytes were written and how fast they left, in bytes a millisecond, when the link was last busy. Each is a
 * median over pairs of departures, so a few false ones do not move it. Undefined if they show no rate.
 */
export function measureRates(
  byPosition: readonly Departure[],
): { readonly written: number; readonly left: number } | undefined {
  const stretches: Departure[][] = [];
  byPosition.forEach((departure, at) => {
    if (departure.writtenAtMs > (byPosition[at - 1]?.leftAtMs ?? -Infinity) + GAP_MS) stretches.push([]);
    stretches.at(-1)?.push(departure);
  });
  const busy = stretches.findLast(({ length }) => length >= LEAST_DEPARTURES);
  if (!busy) return undefined;
  const half = busy.length >> 1;
  const rateBy = (time: 'writtenAtMs' | 'leftAtMs'): number => {
    const msPerByte = busy.slice(half).map((later, at) => {
      const earlier = present(busy[at]);
      return Math.max(0, later[time] - earlier[time]) / (later.position - earlier.position);
    });
    return 1 / present(msPerByte.sort((left, right) => left - right)[(msPerByte.length - 1) >> 1]);
  };
  const left = rateBy('leftAtMs');
  const [earlier, latest] = [present(busy.at(-3)), present(busy.at(-1))];
  // A pause, here or at the peers, delays all answers by one step. On a slow link the latest are far apart too.
  const isStep =
    latest.position - earlier.position > STEP_RATIO * left * (latest.leftAtMs - earlier.leftAtMs);
  return isStep ? undefined : { written: rateBy('writtenAtMs'), left };
}
