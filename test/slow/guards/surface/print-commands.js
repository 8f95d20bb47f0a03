// Imported first by a `tawa` process, which then prints the surface of its commands instead of running one.
import { createRequire } from 'node:module';

const { Command } = createRequire(process.argv[1])('commander');

/** The type of a flag's value is told by which of these it accepts. */
const SAMPLES = [
  ...['0', '1', '7', '100', '1000', '2,3', '2s', '200ms', '25Mbit', '32KB', 'auto', 'off'],
  ...['star', 'tree', 'striped', 'two-chain', 'three-chain', '127.0.0.1:7000', './api.sock'],
  ...[48, 96].map((bytes) => 'ab'.repeat(bytes)),
];

function accepts(option, sample) {
  try {
    option.parseArg?.(sample, option.defaultValue);
    return true;
  } catch {
    return false;
  }
}

function valueFacts(option) {
  if (!option.required && !option.optional) return ['is a switch'];
  const samples = option.argChoices ?? SAMPLES;
  const accepted = samples.filter((sample) => accepts(option, sample));
  if (!option.argChoices && accepted.length === SAMPLES.length) return ['takes a value', 'accepts any text'];
  const show = (sample) => (sample.length > 90 ? `${sample.length} hex digits` : sample);
  return ['takes a value', ...accepted.map((sample) => `accepts ${show(sample)}`)];
}

/** A default that the command applies later stands only in the help, as `(default: X)` or `X (default)`. */
function defaultOf(option) {
  const { defaultValue, description } = option;
  if (defaultValue !== undefined) return String(defaultValue);
  const [, named, marked] = /\(default: (\S+)\)|(\S+) \(default\)/.exec(description) ?? [];
  // A word such as `never` is prose, which may be reworded.
  return [named, marked].find((text) => text !== undefined && accepts(option, text));
}

function optionFacts(command, name, option) {
  const conflicts = (one, other) => one.conflictsWith.includes(other.attributeName());
  const rivals = command.options.filter((other) => conflicts(option, other) || conflicts(other, option));
  return [
    ...valueFacts(option),
    option.short && `is also ${option.short}`,
    option.envVar && `reads ${option.envVar}`,
    defaultOf(option) !== undefined && `defaults to ${defaultOf(option)}`,
    ...rivals.map(({ long }) => `conflicts with ${name} ${long}`),
  ].filter(Boolean);
}

function* describe(command, name) {
  const positional = command.registeredArguments.flatMap(({ required }, at) => [
    `takes argument ${at + 1}`,
    ...(required ? [`requires argument ${at + 1}`] : []),
  ]);
  const mandatory = command.options.filter((option) => option.mandatory && option.defaultValue === undefined);
  yield [name, [...positional, ...mandatory.map(({ long }) => `requires ${long}`)]];
  for (const option of command.options) yield [`${name} ${option.long}`, optionFacts(command, name, option)];
  for (const child of command.commands) yield* describe(child, `${name} ${child.name()}`);
}

Command.prototype.parseAsync = async function () {
  console.log(JSON.stringify(Object.fromEntries(describe(this, this.name()))));
};
