import { basename, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { formatMember, type Member, parseAddress, parseName, parseWeight } from '../../committee/index.js';
import { checkPossession, generateKeys, nodeKeyOf, publicKeys } from '../../crypto/native.js';
import { configTemplate, formatEndpoint } from '../../node/home/config.js';
import { createHome } from '../../node/home/create.js';
import { listenFor } from '../../node/home/home.js';
import { checkNewPassword, type Password, readKeystore, readPassword } from '../../node/home/keystores.js';
import { fromHex, TawaError } from '../../runtime/index.js';
import { examples, parsedBy, printable } from '../terminal/index.js';

interface Options {
  readonly address?: string;
  readonly name?: string;
  readonly zone: string;
  readonly weight?: bigint;
  readonly blsKey?: Uint8Array;
  readonly possession?: Uint8Array;
  readonly passwordFile?: string;
  readonly importKeystore?: string;
  readonly importPasswordFile?: string;
}

const DEFAULT_ADDRESS = '127.0.0.1:7000';

export function register(program: Command): void {
  program
    .command('keygen')
    .description(
      "Makes one member's home folder and secret keys, and prints its public entry for the committee file's " +
        '`members`. It never overwrites keys.',
    )
    .argument('<home>', 'the folder to make')
    .option(
      '--address <host:port>',
      `where the others reach it (default: ${DEFAULT_ADDRESS})`,
      parsedBy(address),
    )
    .option('--name <name>', "(default: the folder's name)")
    .option('--zone <zone>', 'its datacenter', 'local')
    .option('--weight <stake>', '(default: 1)', parsedBy(parseWeight))
    .option('--bls-key <hex>', 'the public key of a host that keeps its own BLS key', parsedBy(hexOf(48)))
    .option('--possession <hex>', "that key's proof of possession", parsedBy(hexOf(96)))
    .option('--password-file <file>', 'keep the keys in EIP-2335 keystores, under the password in this file')
    .addOption(
      new Option('--import-keystore <file>', 'take the BLS key from this EIP-2335 keystore').conflicts([
        'blsKey',
        'possession',
      ]),
    )
    .option('--import-password-file <file>', "that keystore's password (default: --password-file)")
    .addHelpText(
      'after',
      examples(
        'tawa keygen alice --address alice.example.org:7000 --zone oregon > alice.yaml',
        'tawa keygen bob --import-keystore keystore.json --password-file /run/secrets/tawa > bob.yaml',
      ),
    )
    .action(keygen);
}

async function keygen(home: string, options: Options): Promise<void> {
  const { blsKey, possession } = options;
  if (!blsKey !== !possession) throw new TawaError('invalid', 'give --bls-key and --possession together');
  const name = options.name ?? basename(resolve(home));
  const password = options.passwordFile === undefined ? undefined : readPassword(options.passwordFile);
  if (password) checkNewPassword(password);
  const { nodeSeed, blsSecret } = generateKeys();
  const imported = importedSecret(options, password);
  const keys = blsKey ? { nodeSeed } : { nodeSeed, blsSecret: imported ?? blsSecret };
  const member: Member = {
    name,
    weight: options.weight ?? 1n,
    zone: options.zone,
    address: options.address ?? DEFAULT_ADDRESS,
    ...(blsKey && possession ? { blsKey, possession, nodeKey: nodeKeyOf(keys.nodeSeed) } : publicKeys(keys)),
  };
  if (blsKey) await checkPossession({ members: [member] });
  const entry = formatMember(member);

  const listen = options.address === undefined ? undefined : listenFor(options.address);
  await createHome(home, keys, configTemplate('committee.yaml', listen), undefined, password);
  process.stdout.write(entry);
  warnUnlessName('name', name);
  warnUnlessName('zone', options.zone);
  console.error(
    printable(
      `The secret keys are in ${home}. Once the committee file is complete, copy it there as committee.yaml.`,
    ),
  );
}

/** The keys are good whatever the entry says, and the entry can be edited. */
function warnUnlessName(field: string, text: string): void {
  try {
    parseName(text);
  } catch (error) {
    const cause = (error as Error).message;
    console.error(printable(`tawa: warning: a committee file will refuse this entry's ${field}: ${cause}`));
  }
}

function address(text: string): string {
  return formatEndpoint(parseAddress(text));
}

/** A key that came under a password is never written without one. */
function importedSecret(options: Options, password: Password | undefined): Uint8Array | undefined {
  const { importKeystore: file, importPasswordFile: other } = options;
  if (file === undefined) {
    if (other === undefined) return undefined;
    throw new TawaError('invalid', '--import-password-file goes with --import-keystore');
  }
  if (!password)
    throw new TawaError('invalid', "--import-keystore needs --password-file, for the home's own keystores");
  return readKeystore(file, 'BLS', other === undefined ? password : readPassword(other));
}

function hexOf(length: number): (text: string) => Uint8Array {
  return (text) => {
    const bytes = fromHex(text.trim());
    if (bytes?.length === length) return bytes;
    throw new TawaError('invalid', `It must be ${length} bytes in hex.`);
  };
}
