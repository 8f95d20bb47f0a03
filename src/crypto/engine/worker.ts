/** A worker thread that runs an `Engine`. It answers calls in the order in which they came. */
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import type { Encoding } from '../cryptography.js';
import { Engine, type EngineInit } from './engine.js';
import { type Answer, type Call, invoke } from './lane.js';

const port = parentPort as MessagePort;
const engine = await Engine.create(workerData as EngineInit);

port.on('message', (call: Call) => {
  try {
    const value = invoke(engine, call);
    const block = (value as Partial<Encoding> | undefined)?.payload?.buffer as ArrayBuffer | undefined;
    port.postMessage({ value } satisfies Answer, block && [block]);
  } catch (error) {
    port.postMessage({ error } satisfies Answer);
  }
});
port.postMessage({} satisfies Answer);
