import type { Logger } from '../runtime/index.js';

export const SILENT_LOGGER: Logger = { debug() {}, info() {}, warn() {}, error() {} };
