import { create, decrypt, validateKeystore } from '@chainsafe/bls-keystore';
import { expect, test } from 'vitest';
import { formatKeystore, openKeystore, parseKeystore } from '../../src/crypto/keystore.js';
import { sha256, toHex } from '../../src/runtime/index.js';
import { eipVector, PASSWORD, SECRET } from './keystore-vectors.js';

const open = (document: object, password: string) => {
  const secret = openKeystore(parseKeystore(JSON.stringify(document), 'k.json'), password);
  return secret && toHex(secret);
};

test.each(['scrypt', 'pbkdf2'] as const)("EIP-2335's vector for %s opens", (kdf) => {
  expect(open(eipVector(kdf), PASSWORD)).toBe(SECRET);
});

test('a password counts in its normal form, without control codes', () => {
  expect(open(eipVector('pbkdf2'), 'test\x7fpass\x85word🔑\r\n')).toBe(SECRET);
  expect(open(eipVector('pbkdf2'), 'testpassword🔑 ')).toBeUndefined();
});

test("Lodestar's library and Tawa open each other's keystores", async () => {
  const [secret, publicKey, password] = [sha256('secret'), new Uint8Array(48), 'Grüße\n'];
  const ours = JSON.parse(formatKeystore(secret, { publicKey, description: 'a test', password }));
  validateKeystore(ours);
  expect(toHex(await decrypt(ours, password))).toBe(toHex(secret));
  expect(open(await create(password, secret, publicKey, 'm/12381/3600/0/0/0'), password)).toBe(toHex(secret));
});

const changed = (kdf: 'scrypt' | 'pbkdf2', from: string, to: string) =>
  JSON.stringify(eipVector(kdf)).replace(from, to);

test.each([
  ['hunter2', 'k.json: this is not JSON'],
  ['"hunter2"', 'k.json: this is no EIP-2335 keystore'],
  ['null', 'k.json: this is no EIP-2335 keystore'],
  ['[{"pubkey":"aa"}]', 'as deposit data is'],
  ['{"version":3,"Crypto":{}}', "an Ethereum account's key"],
  [changed('scrypt', '"scrypt"', '"argon2"'), 'crypto.kdf.function: must name the function scrypt or pbkdf2'],
  [changed('scrypt', '262144', '262145'), 'n: must be a power of two'],
  [changed('scrypt', '262144', '2097152'), 'n × r × p must be at most'],
  [changed('scrypt', '"r":8', '"r":1'), 'n: is too large for this r'],
  [changed('pbkdf2', '262144', '10000001'), 'c: must be at most 10000000'],
  [changed('pbkdf2', '264daa', ''), 'iv: must have 32 hex digits'],
])('what is no keystore is refused by its cause, unquoted: %#', (text, cause) => {
  expect(() => parseKeystore(text, 'k.json')).toThrow(cause);
  expect(() => parseKeystore(text, 'k.json')).not.toThrow('hunter2');
});
