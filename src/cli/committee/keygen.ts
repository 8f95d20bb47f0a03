import { basename, resolve } from 'node:path';
import type { Command } from 'commander';
import { formatMember, type Member, parseAddress } from '../../committee/index.js';
import { checkPossession, generateKeys, nodeKeyOf, publicKeys } from '../../crypto/native.js';
import { configTemplate, formatEndpoint } from '../../node/home/config.js';
import { createHome } from '../../node/home/create.js';
import { listenFor } from '../../node/home/home.js';
import { fromHex, TawaError } from '../../runtime/index.js';
import { examples, parsedBy, printable } from '../terminal/index.js';

interface Options {
  readonly address?: string;
  readonly name?: string;
  readonly zone: string;
  readonly weight?: bigint;
  readonly blsKey?: Uint8Array;
  readonly possession?: Uint8Array;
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
    .option('--weight <stake>', '(default: 1)', parsedBy(weight))
    .option('--bls-key <hex>', 'the public key of a host that keeps its own BLS key', parsedBy(hexOf(48)))
    .option('--possession <hex>', "that key's proof of possession", parsedBy(hexOf(96)))
    .addHelpText(
      'after',
      examples('tawa keygen alice --address alice.example.org:7000 --zone oregon > alice.yaml'),
    )
    .action(keygen);
}

async function keygen(home: string, options: Options): Promise<void> {
  const { blsKey, possession } = options;
  if (!blsKey !== !possession) throw new TawaError('invalid', 'give --bls-key and --possession together');
  const fresh = generateKeys();
  const keys = blsKey ? { nodeSeed: fresh.nodeSeed } : fresh;
  const member: Member = {
    name: options.name ?? basename(resolve(home)),
    weight: options.weight ?? 1n,
    zone: options.zone,
    address: options.address ?? DEFAULT_ADDRESS,
    ...(blsKey && possession ? { blsKey, possession, nodeKey: nodeKeyOf(keys.nodeSeed) } : publicKeys(keys)),
  };
  if (blsKey) await checkPossession({ members: [member] });
  const entry = formatMember(member);

  const listen = options.address === undefined ? undefined : listenFor(options.address);
  await createHome(home, keys, configTemplate('committee.yaml', listen));
  process.stdout.write(entry);
  console.error(
    printable(
      `The secret keys are in ${home}. Once the committee file is complete, copy it there as committee.yaml.`,
    ),
  );
}

function address(text: string): string {
  return formatEndpoint(parseAddress(text));
}

function weight(text: string): bigint {
  if (/^[1-9]\d{0,37}$/.test(text)) return BigInt(text);
  throw new TawaError('invalid', 'It must be a whole number of at least 1.');
}

function hexOf(length: number): (text: string) => Uint8Array {
  return (text) => {
    const bytes = fromHex(text.trim());
    if (bytes?.length === length) return bytes;
    throw new TawaError('invalid', `It must be ${length} bytes in hex.`);
  };
}
