const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Runs `work` and then `cleanUp`, also if a signal comes first. The signal then ends the process as usual. */
export async function withCleanup<Result>(
  work: () => Promise<Result>,
  cleanUp: () => Promise<void>,
): Promise<Result> {
  let caught: NodeJS.Signals | undefined;
  let interrupt!: (signal: NodeJS.Signals) => void;
  const interrupted = new Promise<never>((_resolve, reject) => {
    interrupt = (signal) => reject(new Error(`Interrupted by ${(caught = signal)}`));
  });
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    return await Promise.race([work(), interrupted]);
  } finally {
    await cleanUp();
    for (const signal of SIGNALS) process.off(signal, interrupt);
    if (caught) process.kill(process.pid, caught);
  }
}
