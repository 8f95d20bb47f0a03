/**
 * `batches: broadcast`: origins send their batches to all, and blocks only name them. Members rebuild the ordinary
 * block and check it as any other, so nothing here can fork the log. It needs a transport that knows its backlog.
 */
export { Broadcast } from './broadcast.js';
