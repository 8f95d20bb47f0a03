/** The present code and the release. Each runs its processes, and talks to them, through its own test support. */
import { join } from 'node:path';
import { buildRelease, CHECKOUT } from '../../scripts/release/build.js';
import * as support from '../support/cluster.js';

export type Build = typeof support & { readonly folder: string };

export const present: Build = { ...support, folder: CHECKOUT };

export async function loadRelease(folder = buildRelease()): Promise<Build> {
  return { ...(await import(join(folder, 'test/support/cluster.ts'))), folder };
}
