/**
 * Flow control: which record goes to the kernel next, and when. Peers acknowledge what they have taken, so the
 * backlog waits here, where control frames can overtake it. It needs a clock and a sink for each peer.
 */
export { answerTo } from './marks.js';
export type { Outlet } from './outlet.js';
export { Scheduler } from './scheduler.js';
export { SendQueue } from './send-queue.js';
