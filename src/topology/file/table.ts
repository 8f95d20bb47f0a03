import { quote } from '../../input/index.js';
import { TawaError } from '../../runtime/index.js';
import { zoneKey } from '../model/index.js';

export interface Cell {
  readonly text: string;
  /** Of a bare number, if its column names one. */
  readonly unit?: string;
  /** The start of a message about this cell: its file and line. */
  where(): string;
}

export interface Row {
  readonly cells: readonly string[];
  where(): string;
}

export function refuse(where: string, message: string): never {
  throw new TawaError('invalid', `${where}: ${message}`);
}

/** Text from zone to zone, however the file laid it out. Zones go by their `zoneKey`. */
export class ZoneTable {
  /** As first spelt. */
  readonly names = new Map<string, string>();
  private readonly rows = new Map<string, Map<string, Cell>>();
  private readonly rivals = new Map<Cell, Cell>();

  /** @param favoursCommas Whether the file's form suggests decimal commas, as semicolons do. */
  constructor(
    readonly where: string,
    readonly favoursCommas = false,
  ) {}

  /** Takes note of a zone, and returns its key. */
  name(name: string): string {
    const key = zoneKey(name);
    if (!this.names.has(key)) this.names.set(key, name.trim());
    return key;
  }

  set(from: string, to: string, cell: Cell): void {
    const row = this.rows.get(from) ?? new Map<string, Cell>();
    this.rows.set(from, row);
    const first = row.get(to);
    if (!first || first.text === '') row.set(to, cell);
    else if (cell.text !== '' && cell.text !== first.text) this.rivals.set(first, cell);
  }

  /** A pair that the table gives two values is refused only here, since nobody may need it. */
  get(from: string, to: string): Cell | undefined {
    const cell = this.rows.get(from)?.get(to);
    const rival = cell && this.rivals.get(cell);
    if (!rival) return cell;
    return refuse(
      rival.where(),
      `${this.pair(from, to)} already has a value, at ${cell.where()}; keep one, such as the latest or the median`,
    );
  }

  /** Where a value from that zone belongs. */
  whereRow(from: string): string | undefined {
    const [cell] = this.rows.get(from)?.values() ?? [];
    return cell?.where();
  }

  pair(from: string, to: string): string {
    return [from, to].map((key) => quote(this.names.get(key) ?? key)).join(' to ');
  }

  *cells(): Iterable<Cell> {
    for (const row of this.rows.values()) yield* row.values();
  }

  /** The key of the zone of that name, or else of the only one that goes by it, as `sa-east-1` or `sao paulo`. */
  find(name: string): string | undefined {
    if (this.names.has(zoneKey(name))) return zoneKey(name);
    const matches = [...this.names].filter(([, full]) => aliasesOf(full).includes(loosely(name)));
    return matches.length === 1 ? matches[0]?.[0] : undefined;
  }
}

/** Whether a table's name could be that of one of these zones. */
export function matcherOf(zones: readonly string[]): (name: string) => boolean {
  const known = new Set(zones.flatMap((zone) => [zoneKey(zone), loosely(zone)]));
  return (name) => known.has(zoneKey(name)) || aliasesOf(name).some((alias) => known.has(alias));
}

function loosely(name: string): string {
  return zoneKey(name)
    .normalize('NFD')
    .replace(/[\p{M}\p{P}]/gu, '');
}

/** Cloud providers write "SA (São Paulo) sa-east-1". */
function aliasesOf(name: string): string[] {
  const parts = [/\(([^()]+)\)/.exec(name)?.[1], /\s(\w+-[\w-]*\d)$/.exec(name)?.[1]];
  return [name, ...parts.filter((part) => part !== undefined)].map(loosely).filter((alias) => alias !== '');
}
