import { type Change, type KeyRange, type Storage, TawaError } from '../../runtime/index.js';
import type { Time } from '../time/index.js';
import type { Costs } from './costs.js';
import type { Cpu } from './cpu.js';

/** What a machine keeps through a crash. */
export class Disk {
  /** Only what has been synced. */
  readonly contents = new Map<string, Uint8Array>();
  /** Makes writes fail, as on a full disk. */
  full = false;
  /** Overrides the usual wait for a sync. */
  syncMs: number | undefined;
}

interface DiskOwner {
  readonly world: { readonly time: Time; readonly costs: Costs };
  readonly disk: Disk;
}

interface Write {
  readonly changes: readonly Change[];
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** A disk as one life of its machine sees it. A crash loses the writes whose sync had not ended. */
export class VirtualStorage implements Storage {
  private unsynced: Write[] = [];
  private syncing = false;
  private failed = false;

  constructor(
    private readonly machine: DiskOwner,
    private readonly cpu: Cpu,
  ) {}

  get(key: string): Promise<Uint8Array | undefined> {
    return this.cpu.work(this.machine.world.costs.diskCall, this.machine.disk.contents.get(key));
  }

  scan({ from, to, limit, reverse }: KeyRange): Promise<{ key: string; value: Uint8Array }[]> {
    const found: { key: string; value: Uint8Array }[] = [];
    this.machine.disk.contents.forEach((value, key) => {
      if (key >= from && key < to) found.push({ key, value });
    });
    found.sort((left, right) => (left.key < right.key === !reverse ? -1 : 1));
    return this.cpu.work(this.machine.world.costs.diskCall, found.slice(0, limit));
  }

  write(changes: readonly Change[]): Promise<void> {
    this.cpu.charge(this.machine.world.costs.diskCall);
    return new Promise((resolve, reject) => {
      this.unsynced.push({ changes: [...changes], resolve, reject });
      if (!this.syncing) this.sync();
    });
  }

  private sync(): void {
    const group = this.unsynced;
    this.unsynced = [];
    this.syncing = group.length > 0;
    if (!this.syncing) return;
    const { time, costs } = this.machine.world;
    let waitMs = this.machine.disk.syncMs ?? costs.diskSync;
    for (const { changes } of group) {
      for (const { value } of changes) waitMs += (value?.length ?? 0) * costs.diskSyncPerByte;
    }
    time.schedule(this.cpu.freeAtMs + waitMs, { occur: () => this.finish(group) });
  }

  private finish(group: readonly Write[]): boolean {
    if (this.cpu.state === 'dead') return false;
    const failed = (this.failed ||= this.machine.disk.full);
    for (const { changes } of failed ? [] : group) {
      for (const { key, value } of changes) {
        if (value) this.machine.disk.contents.set(key, value);
        else this.machine.disk.contents.delete(key);
      }
    }
    this.sync();
    return this.cpu.runOrQueue({
      run: () => {
        for (const { resolve, reject } of group) {
          if (failed) reject(new TawaError('storage', 'The disk is full'));
          else resolve();
        }
      },
    });
  }
}
