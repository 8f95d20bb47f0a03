import { expect, test, vi } from 'vitest';
import { SignerSet } from '../../src/committee/index.js';
import { createCryptography } from '../../src/crypto/native.js';
import { sha256 } from '../../src/runtime/index.js';
import { committeeOf, keysOf } from './support.js';

vi.mock('../../src/crypto/engine/blst.js', () => ({ loadBlst: () => undefined }));

test('where blst does not load, a member warns once and works on herumi', async () => {
  const warn = vi.fn();
  const cryptography = await createCryptography(keysOf(0), { logger: { warn } });
  const message = sha256('a block');
  const claim = { message, signers: SignerSet.of(0), signature: await cryptography.sign(message) };
  expect(await cryptography.verify(committeeOf(1), [claim])).toBe(true);
  await cryptography.close();
  expect(cryptography.backend).toBe('herumi');
  expect(warn.mock.calls).toEqual([[{ backend: 'herumi' }, expect.stringContaining('blst did not load')]]);
});
