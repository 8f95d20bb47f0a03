/** The commands and flags, as the parser itself has them. */
import type { Build } from '../../builds.js';
import type { Surface } from './surface.js';

const PRINTER = new URL('print-commands.js', import.meta.url).href;

export async function describeCommands({ launch }: Build) {
  const print = async (...args: string[]): Promise<Surface> => {
    const { status, stdout, stderr } = await launch(args, { env: { NODE_OPTIONS: `--import ${PRINTER}` } })
      .ended;
    if (status !== 0) throw new Error(`The commands could not be listed: ${stderr}`);
    return JSON.parse(stdout);
  };
  const surface = await print();
  // `tawa` loads only the command that it is asked for.
  for (const command of Object.keys(surface).filter((subject) => /^tawa \w\S*$/.test(subject))) {
    const loaded = Object.entries(await print(command.slice('tawa '.length)));
    for (const [subject, facts] of loaded)
      if (`${subject} `.startsWith(`${command} `)) surface[subject] = facts;
  }
  return surface;
}
