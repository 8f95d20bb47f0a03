/** Which libp2p this process really has. Users' installs choose it, and Tawa's own lock file has no say there. */
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { type Logger, TawaError } from '../runtime/index.js';

/** As in package.json's `peerDependencies`. */
export const LIBP2P_RANGE = '^3.1.0';

interface HostComponents {
  readonly registrar?: { readonly getMiddleware?: unknown };
  readonly nodeInfo?: { readonly name?: string; readonly version?: string };
}

/**
 * Refuses a host whose streams Tawa cannot read: before libp2p 3 they had no events, so the service would start
 * and deliver nothing. A host may put any name and version in `nodeInfo`, so the refusal goes by the registrar's
 * middleware, which came with those streams, and `nodeInfo` gives no more than a warning.
 */
export function checkHostLibp2p(components: object, logger: Pick<Logger, 'warn'> | undefined): void {
  const { registrar, nodeInfo } = components as HostComponents;
  const version = nodeInfo?.name === 'js-libp2p' ? nodeInfo.version : undefined;
  const found = version === undefined ? 'an older one' : `libp2p ${version}`;
  if (typeof registrar?.getMiddleware !== 'function') {
    throw new TawaError(
      'invalid',
      `Tawa needs libp2p ${LIBP2P_RANGE}, but this node runs on ${found}, whose streams it cannot read. ` +
        'Upgrade libp2p, or run Tawa as a sidecar',
    );
  }
  if (version === undefined || /^3\.[1-9]/.test(version)) return;
  const warning = `Tawa is tested with libp2p ${LIBP2P_RANGE}, but this node reports ${found}`;
  if (logger) logger.warn({ version }, warning);
  else process.emitWarning(warning);
}

/**
 * The version of the last package, as each one before it would load the next. Undefined if there is no such
 * folder, as in a bundle. These packages do not export their package.json, so `require` cannot find it.
 */
export function installedVersion(
  packages: readonly string[],
  from: string | URL = import.meta.url,
): string | undefined {
  try {
    for (const name of packages) {
      const folders = createRequire(from).resolve.paths(name) ?? [];
      const manifest = folders.map((folder) => join(folder, name, 'package.json')).find(existsSync);
      if (manifest === undefined) return undefined;
      from = realpathSync(manifest);
    }
    return (JSON.parse(readFileSync(from, 'utf8')) as { version?: string }).version;
  } catch {
    return undefined;
  }
}
