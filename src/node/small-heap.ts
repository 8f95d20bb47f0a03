/**
 * The V8 flag for processes that run one member and nothing else. V8 would grow its young generation to 48 MB
 * while the modules load, and frames would then wait that much longer to be freed.
 */
export const SMALL_HEAP_FLAG = '--semi-space-growth-factor=1';
