/** Whether text that is not Unicode really is Windows-1252. Any bytes decode as that, so only its words can tell. */

/** What Western European words do not have, but the same bytes in other code pages bring about. */
const SIGNS = [
  // Bytes without a meaning.
  /[\x80-\x9f]/,
  // Cyrillic, Greek, Hebrew, Arabic and East Asian text has few bytes that are ASCII.
  /[^\p{ASCII}\s«»“”„‘’…–—]{3}|(?<![\p{L}])[À-ÖØ-öø-ÿ]{2}(?![\p{L}])/u,
  // Central European, DOS and Mac letters become signs: Wroc³aw, Montr‚al.
  /\p{L}[^\p{ASCII}\p{L}\s’‘´·–—…\xad]\p{L}|[£¥¦¨¯±¸¹¼½¾‚ƒ†‡ˆ‰˜¤¢¬¶]\p{L}|\p{L}[¥¦¨¯¸¼½¾‚ƒˆ˜¤¢¬¶]/u,
  // Or capitals within a word: ZŸrich, SÆo.
  /\p{Ll}(?!\p{ASCII})\p{Lu}|\p{L}(?!\p{ASCII})\p{Lu}\p{Ll}/u,
  // Icelandic has these too, but Turkish, Czech and Romanian text is the likelier: Eskiþehir, Plzeò, Èeské.
  /[ðþýÐÞÝ]|[eE]ò(?!\p{L})|È\p{Ll}|\p{Ll}[ºª]\p{Ll}/u,
];
const DOUBTFUL = new RegExp(SIGNS.map(({ source }) => source).join('|'), 'u');

/** The first word that looks misread, with its line. */
export function findMisreadWord(text: string): { word: string; line: number } | undefined {
  const at = text.search(DOUBTFUL);
  if (at < 0) return undefined;
  const before = /[^\s,;:"|]*$/.exec(text.slice(Math.max(0, at - 30), at))?.[0];
  const rest = /^.[^\s,;:"|]*/su.exec(text.slice(at, at + 30))?.[0];
  let line = 1;
  for (const ends = /\r\n?|\n/g; (ends.exec(text)?.index ?? at) < at;) line++;
  return { word: `${before}${rest}`, line };
}
