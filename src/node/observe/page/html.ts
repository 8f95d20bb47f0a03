import { printable } from '../../../input/suggest.js';

/** Text that is safe to send as HTML. Only the `html` tag makes it. */
class Markup {
  constructor(readonly source: string) {}
}

export type { Markup };

export type Content = Markup | string | number | false | undefined | readonly Content[];

/** Escapes every value that is not itself markup, so a name from a file stays text. Quote all attributes. */
export function html(parts: TemplateStringsArray, ...values: readonly Content[]): Markup {
  return new Markup(parts.reduce((source, part, at) => source + render(values[at - 1]) + part));
}

function render(value: Content): string {
  if (value instanceof Markup) return value.source;
  if (typeof value === 'object') return value.map(render).join('');
  if (typeof value === 'number') return String(Math.round(value * 10) / 10);
  return printable(value || '').replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
