/** Results go to standard output, and everything else to standard error. */
import { once } from 'node:events';
import { CommanderError } from 'commander';
import type { Evidence } from '../../node/api/types.js';
import { TawaError } from '../../runtime/index.js';

/** Waits while the reader is behind. */
export async function write(data: string | Uint8Array): Promise<void> {
  if (!process.stdout.write(data)) await once(process.stdout, 'drain');
}

export function printJson(document: unknown): void {
  process.stdout.write(`${JSON.stringify(document, undefined, 2)}\n`);
}

/** Keeps text from a file or a peer from steering the terminal. */
export function printable(text: string): string {
  return text.replace(
    /[^\P{Cc}\n\t]/gu,
    (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

/** As in `1 block` and `1,200 blocks`. */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** Prints the cause and sets the exit status. Only a fault of Tawa's own shows its stack. */
export function reportFailure(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
    return;
  }
  const foreseen = error instanceof TawaError || (error instanceof Error && 'syscall' in error);
  const text = foreseen ? error.message : `internal error: ${error instanceof Error ? error.stack : error}`;
  process.stderr.write(`tawa: ${printable(text)}\n`);
  process.exitCode = error instanceof TawaError && error.code === 'invalid' ? 2 : 1;
}

/** Quotes a path for a command that the user may paste. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

export function describeEvidence({ kind, round, culprits }: Omit<Evidence, 'json'>): string {
  const who = `${culprits.length === 1 ? 'member' : 'members'} ${culprits.join(', ')}`;
  const { epoch, view, sequence, phase } = round;
  return `${who} signed two ${kind} in epoch ${epoch}, view ${view}, sequence ${sequence}, phase ${phase}`;
}
