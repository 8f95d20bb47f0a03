import { readFileSync } from 'node:fs';
import { parse } from 'yaml';

/** The code in docs/hosts.md, as a module. One that has no file finds its packages only by their full addresses. */
function loadSnippet() {
  const section = readFileSync('docs/hosts.md', 'utf8').split('### Checking a certificate without Tawa')[1];
  const code = /```js\n(.*?)```/s.exec(section)[1];
  const resolved = code.replace(/from '(.*)'/g, (_, name) => `from '${import.meta.resolve(name)}'`);
  return import(`data:text/javascript;base64,${Buffer.from(resolved).toString('base64')}`);
}

/** The guide's check for a committee file, which is read with no code of Tawa's. */
export async function guideVerifier(committeeFile, isQuorum?) {
  const { chain, epoch, settings, members } = parse(readFileSync(committeeFile, 'utf8'), {
    schema: 'failsafe',
  });
  const bytesOf = (hex) => Buffer.from(hex.replace(/^0x/, ''), 'hex');
  return (await loadSnippet()).verifierFor({
    chain,
    epoch: Number(epoch),
    signing: settings.signing,
    members: members.map(({ weight, blsKey, possession }) => ({
      weight: BigInt(weight),
      blsKey: bytesOf(blsKey),
      possession: bytesOf(possession),
    })),
    isQuorum,
  });
}
