import { existsSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { blsKeyOf, checkSecretKeys, nodeKeyOf, type SecretKeys } from '../../crypto/native.js';
import { equalBytes, type Peer, TawaError, toHex } from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import { readEpoch } from '../api/index.js';
import {
  type Endpoint,
  isLoopback,
  type NodeConfig,
  type Overrides,
  parseEndpoint,
  readConfig,
} from './config.js';
import { readKeys } from './keys.js';

/** A home folder's files, read and checked. */
export interface Home {
  readonly folder: string;
  readonly config: NodeConfig;
  readonly keys: SecretKeys;
  readonly self: Peer;
  /** Of the committee file. This node need not be a member of it. */
  readonly genesis: Epoch;
  /** For peers, until an epoch changes the member's port. */
  readonly listen: Endpoint;
}

export function readHome(folder: string, overrides: Overrides = {}): Home {
  if (!overrides.keys && !overrides.config && !statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new TawaError(
      'invalid',
      `there is no home folder at ${folder}; make one with \`tawa init\` or \`tawa keygen\``,
    );
  }
  const config = readConfig(folder, overrides);
  if (!existsSync(config.keys) && existsSync(join(folder, 'member-0'))) {
    throw new TawaError(
      'invalid',
      `${folder} holds a whole committee; name one member's home, such as ${join(folder, 'member-0')}`,
    );
  }
  const keys = readKeys(config.keys);
  checkSecretKeys(keys);
  const self = toHex(nodeKeyOf(keys.nodeSeed));
  const genesis = readEpoch(config.committee);
  checkOwnEntry(config, keys, genesis, self);
  const listen = config.listen ?? listenFor(ownAddress(config, genesis, self));
  return { folder: resolve(folder), config, keys, self, genesis, listen };
}

/**
 * A member's address may be a name or lie behind a NAT, so only its port says where to listen. For peers,
 * 0.0.0.0 stands for every interface in both IP families.
 */
export function listenFor(address: string): Endpoint {
  const { host, port } = parseEndpoint(address);
  return { host: isLoopback(host) ? host : '0.0.0.0', port };
}

function ownAddress(config: NodeConfig, { committee }: Epoch, self: Peer): string {
  const member = committee.indexOf(self);
  if (member !== undefined) return committee.member(member).address;
  throw new TawaError(
    'invalid',
    `the keys in ${config.keys} are not those of a member of ${config.committee}. If this node is to join in a later epoch, set listen in node.yaml`,
  );
}

function checkOwnEntry(
  config: NodeConfig,
  { blsSecret }: SecretKeys,
  { committee }: Epoch,
  self: Peer,
): void {
  const member = committee.indexOf(self);
  if (committee.settings.signing === 'host') return;
  if (!blsSecret) {
    throw new TawaError(
      'invalid',
      `${config.keys} holds no BLS key, so ${config.committee} must say \`signing: host\``,
    );
  }
  if (member !== undefined && !equalBytes(blsKeyOf(blsSecret), committee.member(member).blsKey)) {
    throw new TawaError(
      'invalid',
      `the blsKey of member ${member} in ${config.committee} is not that of ${config.keys}`,
    );
  }
}
