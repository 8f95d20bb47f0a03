/** The commands that write to the log, read it, and check what it proves. */
export const LOG = {
  submit: ['submit each line of a file as a transaction', () => import('./submit.js')],
  log: ['print the committed transactions', () => import('./log.js')],
  proof: ['print the commit proof of a block', () => import('./proof.js')],
  evidence: ['print the evidence of double signing that a member holds', () => import('./evidence.js')],
  verify: ['check a proof or evidence offline', () => import('./verify.js')],
} as const;
