import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { chooseFor } from '../../topology/index.js';

(parentPort as MessagePort).postMessage(chooseFor(workerData as Uint8Array));
