const ROUNDED = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });
const WHOLE = new Intl.NumberFormat('en');
const BYTE_UNITS = ['B', 'KB', 'MB', 'GB', 'TB'];

export function rounded(value: number): string {
  return ROUNDED.format(value);
}

export function whole(value: number): string {
  return WHOLE.format(value);
}

export function bytes(value: number): string {
  const power = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log10(Math.max(1, value)) / 3));
  return `${rounded(value / 1000 ** power)} ${BYTE_UNITS[power]}`;
}

export function duration(valueMs: number): string {
  return valueMs < 1000 ? `${rounded(valueMs)} ms` : `${rounded(valueMs / 1000)} s`;
}

/** Rounds down, so that only everything is 100%. */
export function percent(share: number): string {
  return `${Math.floor(share * 1000 + 1e-9) / 10}%`;
}

export function shortened(text: string, length: number): string {
  const characters = [...text];
  return characters.length > length ? `${characters.slice(0, length - 1).join('')}…` : text;
}
