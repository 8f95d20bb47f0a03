import { createOverlay, type Overlay, type OverlayInit } from '../../overlay/index.js';
import { present } from '../../runtime/index.js';
import type { Machine, Ports } from '../machine/index.js';
import { Simulation, type SimulationInit } from './simulation.js';

/** Changes to what a member is started with: the same for all, or chosen for each life of each machine. */
export type Overrides<Init> =
  Partial<Init> | ((machine: Machine, standard: Init) => Partial<Init> | undefined);

export function override<Init>(standard: Init, machine: Machine, overrides?: Overrides<Init>): Init {
  return { ...standard, ...(typeof overrides === 'function' ? overrides(machine, standard) : overrides) };
}

export function startOverlay(machine: Machine, ports: Ports, overrides?: Overrides<OverlayInit>): Overlay {
  const { runtime, transport, cryptography } = ports;
  return createOverlay(override<OverlayInit>({ runtime, transport, cryptography }, machine, overrides));
}

export type OverlayClusterInit = SimulationInit & {
  readonly overlay?: Overrides<OverlayInit>;
  /** Sets up the host of each life of each machine. */
  readonly host?: (overlay: Overlay, machine: Machine, ports: Ports) => void;
};

/** A bare overlay on each machine, in view 0 of the first epoch. */
export class OverlayCluster extends Simulation {
  /** By machine id; each of its latest life. */
  readonly overlays: Overlay[] = [];

  constructor(private readonly init: OverlayClusterInit) {
    super(init);
    for (const { id } of this.machines) this.restart(id);
  }

  overlay(id: number): Overlay {
    return present(this.overlays[id], `overlay ${id}`);
  }

  restart(...ids: readonly number[]): void {
    for (const id of ids) {
      const machine = this.machine(id);
      const ports = machine.boot();
      const overlay = startOverlay(machine, ports, this.init.overlay);
      this.overlays[id] = overlay;
      overlay.install(this.genesis);
      this.init.host?.(overlay, machine, ports);
    }
  }
}
