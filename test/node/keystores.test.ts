import { chmodSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { blsKeyOf, generateKeys, nodeKeyOf } from '../../src/crypto/native.js';
import { protectKeys, readKeys, writeKeys } from '../../src/node/home/keys.js';
import { checkNewPassword, readKeystore, readPassword } from '../../src/node/home/keystores.js';
import { toHex } from '../../src/runtime/index.js';
import { eipVector, PASSWORD, SECRET } from '../crypto/keystore-vectors.js';
import { temporaryFolder } from '../support/cluster.js';

function folder() {
  const { path, remove } = temporaryFolder();
  onTestFinished(remove);
  return (name: string, content?: string | Buffer | object): string => {
    const isDocument = typeof content === 'object' && !Buffer.isBuffer(content);
    if (content !== undefined)
      writeFileSync(join(path, name), isDocument ? JSON.stringify(content) : (content as string), {
        mode: 0o600,
      });
    return join(path, name);
  };
}

test.each([
  ['a line end', `${PASSWORD}\n`],
  ["the space that cmd's echo leaves", `${PASSWORD} \r\n`],
  ['a mark and a Windows line end', `\ufeff${PASSWORD}\r\n`],
  ["PowerShell's UTF-16", Buffer.from(`\ufeff${PASSWORD}\r\n`, 'utf16le')],
])('a password file with %s opens a keystore', (_name, content) => {
  const file = folder();
  const password = readPassword(file('password', content));
  expect(toHex(readKeystore(file('k.json', eipVector('pbkdf2')), 'BLS', password))).toBe(SECRET);
});

test.each([
  ['hunter2', /is wrong, or the keystore is damaged$/],
  ['"hunter2"', /the quotes around it count$/],
  ['# old\nhunter2', /several lines/],
  ['', /that file is empty$/],
])('the wrong password %j gets a hint, and is not shown', (text, hint) => {
  const file = folder();
  const open = () =>
    readKeystore(file('k.json', eipVector('pbkdf2')), 'BLS', readPassword(file('password', text)));
  expect(open).toThrow(hint);
  expect(open).not.toThrow('hunter2');
});

test("damage that the checksum misses is found by the keystore's public key", () => {
  const file = folder();
  const damaged = eipVector('pbkdf2');
  damaged.crypto.cipher.params.iv = '00'.repeat(16);
  const open = () => readKeystore(file('k.json', damaged), 'BLS', { file: 'password', text: PASSWORD });
  expect(open).toThrow('k.json: its pubkey is not that of the BLS key in it');
});

test('a password file must be private, present and of a plain encoding', () => {
  const file = folder();
  chmodSync(file('open', 'hunter2'), 0o644);
  expect(() => readPassword(file('open'))).toThrow('holds a password, but its mode 644');
  expect(() => readPassword('hunter2')).toThrow(
    /^there is no such password file; name a file that holds the password$/,
  );
  const cyrillic = file('legacy', Buffer.from('efe0f0eeebfc', 'hex'));
  expect(() => readPassword(cyrillic)).toThrow(/encoding is in doubt; save the file as UTF-8$/);
});

test.each(['', ' \n', 'one\ntwo\n', 'hunter2 \r\n'])('%j locks no new keystore', (text) => {
  expect(() => checkNewPassword({ file: 'password', text })).toThrow('password: ');
});

test('plain keys move into keystores once, and TAWA_PASSWORD_FILE wins over the named file', async () => {
  const file = folder();
  const keys = { nodeSeed: generateKeys().nodeSeed };
  const password = readPassword(file('password', 'hunter2\n'));
  await writeKeys(file('keys.json'), keys);
  symlinkSync(file('keys.json'), file('link.json'));
  await expect(protectKeys(file('link.json'), password)).rejects.toThrow('is a link');

  await protectKeys(file('keys.json'), password);
  expect(readFileSync(file('keys.json'), 'utf8')).not.toContain(toHex(keys.nodeSeed));
  await expect(protectKeys(file('keys.json'), password)).rejects.toThrow('already in keystores');
  expect(() => readKeys(file('node-keystore.json'))).toThrow('this is a keystore');

  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('TAWA_PASSWORD_FILE', 'hunter2');
  expect(() => readKeys(file('keys.json'))).toThrow(/^TAWA_PASSWORD_FILE must name a file[^2]*$/);
  file('password', 'stale');
  vi.stubEnv('TAWA_PASSWORD_FILE', file('other', 'hunter2'));
  expect(readKeys(file('keys.json'))).toEqual(keys);
});

test('a keys.json that was edited into something else than JSON says so', () => {
  const keys = folder()('keys.json', '{ "format": "tawa-keystores/1", "passwordFile": "C:\\secrets" }');
  expect(() => readKeys(keys)).toThrow('this is not valid JSON');
});

test('stored keystores of format 1 give their keys', () => {
  vi.stubEnv('TAWA_PASSWORD_FILE', folder()('password', 'a fixture, not a secret'));
  onTestFinished(() => void vi.unstubAllEnvs());
  const { nodeSeed, blsSecret } = readKeys('test/fixtures/keystores-1/keys.json');
  expect(toHex(nodeKeyOf(nodeSeed))).toBe('34d9b1836c0f50da4854bf6d3df60c5fb2975dc0592cecda476f4963dc6d8af3');
  expect(toHex(blsKeyOf(blsSecret))).toBe(
    'b0d805672c8e35512e290160d63865b4418d4191b2bbc17dd91b84aa6ebccf7726d53eb044fab2a3b67dc41e2e3981cd',
  );
});
