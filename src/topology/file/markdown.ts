/** Tables in a page of Markdown, as providers' documentation has them. */

export interface MarkdownTable {
  /** How many lines of the page stand before it. */
  readonly offset: number;
  readonly text: string;
}

/** Each runs from its header to the next one, without the prose between. Its lines keep their distances. */
export function tablesIn(page: string): MarkdownTable[] {
  const lines = page.split('\n');
  const starts = lines.flatMap((line, at) => (isRule(line) && lines[at - 1]?.includes('|') ? at - 1 : []));
  return starts.map((offset, index) => ({
    offset,
    text: lines
      .slice(offset, starts[index + 1])
      .map((line) => (line.includes('|') && !isRule(line) ? line : ''))
      .join('\n'),
  }));
}

/** The line under a table's header. */
function isRule(line: string): boolean {
  return !/[^-|:\s]/.test(line) && line.includes('-') && line.includes('|');
}

/** A cell's text without emphasis, links, tags and marks of footnotes. */
export function withoutMarkup(cell: string): string {
  if (cell.length > 1000) return cell;
  return cell
    .replace(/<sup>.*?<\/sup>|\[\^\w+\]/gi, '')
    .replace(/<br ?\/?>|&nbsp;/gi, ' ')
    .replace(/<\/?(b|i|em|strong|code)>/gi, '')
    .replace(/\[([^\]]*)\]\([^)]*\)/g, '$1')
    .replace(/(\*{1,3}|`)(?=\S)(.+?)\1/g, '$2')
    .trim()
    .replace(/^(_{1,2})(.+)\1$/, '$2');
}
