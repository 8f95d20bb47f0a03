/** The commands that make a committee and run its members. */
export const COMMITTEE = {
  init: ["write a local committee's keys and files", () => import('./init.js')],
  keygen: ["make one member's keys and print its committee entry", () => import('./keygen.js')],
  'protect-keys': ["move a home's keys into keystores", () => import('./protect-keys.js')],
  node: ['run one member', () => import('./node.js')],
  status: ['show where a running member stands', () => import('./status.js')],
  doctor: ['find what is wrong with a member, and say what to do', () => import('./doctor/index.js')],
  epoch: ['approve or install the next committee', () => import('./epoch.js')],
} as const;
