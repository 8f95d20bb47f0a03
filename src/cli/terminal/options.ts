/** What the commands share in reading their flags and showing their help. */
import { InvalidArgumentError, Option } from 'commander';
import { TawaError } from '../../runtime/index.js';

/** For `command.addHelpText('after', ...)`. */
export function examples(...lines: readonly string[]): string {
  return `\n${lines.length > 1 ? 'Examples' : 'Example'}:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

/** Parses a flag's value as a whole number within bounds. */
export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = /^\d+$/.test(text.trim()) ? Number(text) : NaN;
    if (value >= least && value <= most) return value;
    const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
    throw new InvalidArgumentError(`It must be a whole number ${range}.`);
  };
}

/** Parses a flag's value with a function that throws `TawaError`, so that the message also names the flag. */
export function parsedBy<Value>(parse: (text: string) => Value): (text: string) => Value {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw error instanceof TawaError ? new InvalidArgumentError(error.message) : error;
    }
  };
}

export function homeOption(): Option {
  return new Option('--home <folder>', "the member's home folder").env('TAWA_HOME').makeOptionMandatory();
}
