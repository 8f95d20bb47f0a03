import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { statement } from '../../src/crypto/index.js';
import { sha256, toHex } from '../../src/runtime/index.js';

test('the example message in the guide for hosts is what a vote signs', () => {
  const round = { epoch: 1, view: 2, sequence: 3, phase: 4 };
  const message = statement('vote', sha256('example'), round, new Uint8Array(32));
  expect(readFileSync('docs/hosts.md', 'utf8')).toContain(`the message is \`${toHex(message)}\``);
});
