// Ethereum's minimal preset, whose sync committee has 32 seats. Lodestar reads the preset as it loads.
process.env.LODESTAR_PRESET = 'minimal';

const { createBeaconConfig } = await import('@lodestar/config');
const { chainConfig } = await import('@lodestar/config/default');

export const { DOMAIN_SYNC_COMMITTEE } = await import('@lodestar/params');
export const { ssz } = await import('@lodestar/types');
export const { assertValidSignedHeader } = await import('@lodestar/light-client/validation');
export const config = createBeaconConfig({ ...chainConfig, ALTAIR_FORK_EPOCH: 0 }, new Uint8Array(32));
