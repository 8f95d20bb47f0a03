import { Command } from 'commander';
import { expect, test } from 'vitest';
import { register } from '../../src/cli/measuring/bench.js';
import { parseScenario } from '../../src/simulator/scenario/index.js';

const scenario = (line: string) => parseScenario(`members: 4\nduration: 1s\n${line}`, 's.yaml', () => '');

function parseFlag(flag: string, value: string): unknown {
  const program = new Command();
  register(program);
  return program.commands[0]?.options.find(({ long }) => long === flag)?.parseArg?.(value, undefined);
}

test.each([
  ['rtt', '--rtt', '60s', '60001ms'],
  ['jitter', undefined, '60s', '60001ms'],
  ['fanout', '--fanout', '2097152', '2097153'],
  ['termBlocks', '--term-blocks', '2147483647', '2147483648'],
])("a scenario's %s and its flag have the limit of the other files", (key, flag, edge, past) => {
  expect(() => scenario(`${key}: ${edge}`)).not.toThrow();
  expect(() => scenario(`${key}: ${past}`)).toThrow(`s.yaml:3: ${key}: `);
  if (!flag) return;
  expect(parseFlag(flag, edge)).toHaveLength(1);
  expect(() => parseFlag(flag, past)).toThrow(/limit of a minute|whole number from/);
});
