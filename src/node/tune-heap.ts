/** Settings of V8 for a process that runs one member and nothing else. Load this first. */
import { setFlagsFromString } from 'node:v8';

// V8 sizes its heap by its objects, but a member's garbage is nearly all frames, which lie outside the heap. By default
// 8 MB of them start a full collection: every fourth block of 256 KB. A higher figure than this saves no more.
setFlagsFromString('--heap-growing-percent=170');

// A member runs much code, each piece a few times a block. By default the optimizing compiler is busy with that for
// thousands of blocks, and mostly with inlined copies. So it starts at a tenth of the usual count, and inlines nothing.
// This is measured on Node 20 alone, and V8 complains of a flag that its version lacks.
if (process.versions.node.startsWith('20.'))
  setFlagsFromString('--interrupt-budget=6000 --no-turbo-inlining');
