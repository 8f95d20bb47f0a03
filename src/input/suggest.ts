const MAX_QUOTED_CHARACTERS = 60;
const MAX_LISTED = 12;

/** Shows a user's text in a message: on one line, short, and with nothing that a terminal would obey. */
export function quote(text: string): string {
  const short = text.length > MAX_QUOTED_CHARACTERS ? `${text.slice(0, MAX_QUOTED_CHARACTERS)}…` : text;
  return printable(JSON.stringify(short));
}

/** Spells out control and other invisible characters. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu,
    (character) => `\\u${(character.codePointAt(0) ?? 0).toString(16).padStart(4, '0')}`,
  );
}

/** The candidate that `word` is most likely a misspelling of, if any is near. */
export function closest(word: string, candidates: Iterable<string>): string | undefined {
  const fold = (text: string): string =>
    text
      .slice(0, 100)
      .toLowerCase()
      .replace(/[\s_-]/g, '');
  const typed = fold(word);
  let best: string | undefined;
  let bestDistance = Math.max(1, Math.floor(typed.length / 3)) + 1;
  for (const candidate of candidates) {
    const distance = editDistance(typed, fold(candidate));
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

/** The end of a message about an unknown word: `did you mean "x"?`, or else what there is to choose from. */
export function suggest(word: string, candidates: readonly string[]): string {
  const near = closest(word, candidates);
  if (near !== undefined) return `did you mean ${quote(near)}?`;
  if (candidates.length === 0) return 'there is none to choose from';
  const more = candidates.length > MAX_LISTED ? ', …' : '';
  return `choose from ${printable(candidates.slice(0, MAX_LISTED).join(', '))}${more}`;
}

/** Insertions, deletions, replacements and swaps of neighbours. */
function editDistance(left: string, right: string): number {
  let older: number[] = [];
  let above = Array.from({ length: right.length + 1 }, (_, column) => column);
  for (let row = 1; row <= left.length; row++) {
    const current = [row];
    for (let column = 1; column <= right.length; column++) {
      const swapped = left[row - 1] === right[column - 2] && left[row - 2] === right[column - 1];
      current[column] = Math.min(
        (above[column] as number) + 1,
        (current[column - 1] as number) + 1,
        (above[column - 1] as number) + Number(left[row - 1] !== right[column - 1]),
        swapped ? (older[column - 2] as number) + 1 : Infinity,
      );
    }
    [older, above] = [above, current];
  }
  return above[right.length] as number;
}
