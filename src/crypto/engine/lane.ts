import { Worker, type WorkerOptions } from 'node:worker_threads';
import { TawaError } from '../../runtime/index.js';
import type { Engine, EngineInit } from './engine.js';

/** Far more than the protocol's own limits let a member queue. */
const MAX_WAITING_CALLS = 1 << 16;

export type Method = keyof Engine;
export type Call<Name extends Method = Method> = readonly [Name, ...Parameters<Engine[Name]>];

export interface Answer {
  readonly value?: unknown;
  readonly error?: unknown;
}

/** One engine, which runs calls in order. */
export interface Lane {
  readonly waiting: number;
  /** Never refused, so that no later call meets another committee's keys in the slot. */
  setKeys(slot: number, keys: readonly Uint8Array[]): void;
  /** Posting a view copies the whole buffer behind it, so pass none. `transfer` lists buffers to give away. */
  run<Name extends Method>(call: Call<Name>, transfer?: ArrayBuffer[]): Promise<ReturnType<Engine[Name]>>;
  /** Finishes the waiting calls first. */
  close(): Promise<void>;
}

export function invoke(engine: Engine, [method, ...parameters]: readonly [Method, ...unknown[]]): unknown {
  return Reflect.apply(engine[method], engine, parameters);
}

export function inlineLane(ready: Promise<Engine>): Lane {
  return {
    waiting: 0,
    setKeys: (slot, keys) => void ready.then((engine) => engine.setKeys(slot, keys)),
    run: (call) => ready.then((engine) => invoke(engine, call) as never),
    close: async () => {},
  };
}

/** A thread can run only compiled code, so the path leads to dist/ from src/ as well. */
export function startThread(file: string, workerData: unknown): Worker {
  const options: WorkerOptions = {
    workerData,
    execArgv: [],
    resourceLimits: { maxYoungGenerationSizeMb: 2 },
  };
  return new Worker(new URL(`../../../dist/crypto/engine/${file}`, import.meta.url), options);
}

/** It keeps the process alive only while a call is waiting. */
export class ThreadLane implements Lane {
  private readonly callers: { resolve(value: unknown): void; reject(error: unknown): void }[] = [];
  private last: Promise<unknown> = Promise.resolve();
  private failure: Error | undefined;

  static async start(init: EngineInit): Promise<ThreadLane> {
    const lane = new ThreadLane(startThread('worker.js', init));
    await lane.nextAnswer();
    return lane;
  }

  private constructor(private readonly thread: Worker) {
    thread.on('message', ({ value, error }: Answer) => {
      const caller = this.callers.shift();
      if (this.callers.length === 0) thread.unref();
      if (error) caller?.reject(error);
      else caller?.resolve(value);
    });
    thread.on('error', (error) => this.fail(error));
    thread.on('exit', () => this.fail(new TawaError('unavailable', 'The signature thread has stopped')));
  }

  get waiting(): number {
    return this.callers.length;
  }

  setKeys(slot: number, keys: readonly Uint8Array[]): void {
    if (this.failure) return;
    this.thread.postMessage(['setKeys', slot, keys] satisfies Call<'setKeys'>);
    this.nextAnswer().catch((error: Error) => this.fail(error));
  }

  async run<Name extends Method>(
    call: Call<Name>,
    transfer?: ArrayBuffer[],
  ): Promise<ReturnType<Engine[Name]>> {
    if (this.failure) throw this.failure;
    if (this.waiting >= MAX_WAITING_CALLS)
      throw new TawaError('exhausted', 'Too much signature work is waiting');
    this.thread.postMessage(call, transfer);
    return (await this.nextAnswer()) as ReturnType<Engine[Name]>;
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.last]);
    await this.thread.terminate();
  }

  private nextAnswer(): Promise<unknown> {
    if (this.callers.length === 0) this.thread.ref();
    return (this.last = new Promise((resolve, reject) => this.callers.push({ resolve, reject })));
  }

  private fail(error: Error): void {
    this.failure ??= error;
    for (const caller of this.callers.splice(0)) caller.reject(this.failure);
  }
}
