// Other formats are read into ELF's terms, so that one linker and one loader serve them all.
import { Cursor } from '../elf/cursor.js';
import type { ElfSymbol, Section } from '../elf/file.js';

/** ELF's numbers for relocations. Those up to `distance32` are the same in both modes. */
export const Type = {
  unsupported: -1,
  word: 1,
  distance32: 2,
  call: 4,
  importSlot: 7,
  ownAddress: 8,
  distanceToSlot: 9,
  address32: 10,
  distance64: 24,
} as const;

export function newSection(fields: Pick<Section, 'name' | 'address' | 'size' | 'bytes'> & Partial<Section>): Section {
  const flags = { loadable: true, writable: false, executable: false, threadLocal: false, compressed: false };
  return { type: 1, alignment: 1, link: 0, info: 0, ...flags, ...fields };
}

export function newSymbol(name: string, fields: Partial<ElfSymbol> = {}): ElfSymbol {
  const place = fields.section ? 'section' : 'undefined';
  return { name, kind: 'none', local: false, weak: false, address: 0, size: 0, place, ...fields };
}

export function symbolOfSection(section: Section): ElfSymbol {
  return newSymbol('', { kind: 'section', local: true, section, address: section.address });
}

/** A name in a field of fixed size. */
export function paddedName(cursor: Cursor, size: number): string {
  return Buffer.from(cursor.take(size)).toString().split('\0')[0];
}

export function nameAt(bytes: Uint8Array, offset: number): string {
  return new Cursor(bytes, offset).text();
}

/** Reads fields of these sizes in turn. */
export function fields(cursor: Cursor, ...sizes: number[]): number[] {
  return sizes.map((size) => cursor.unsigned(size));
}

/** These formats give no sizes, so a function or variable reaches to the next, or to one of the other `starts`. */
export function inferSizes(symbols: readonly ElfSymbol[], starts: readonly number[] = []): void {
  const sized = symbols.filter(({ kind, section }) => section && (kind === 'function' || kind === 'object'));
  const addresses = [...new Set([...sized.map(({ address }) => address), ...starts])].sort((a, b) => a - b);
  const following = new Map(addresses.map((address, index) => [address, addresses[index + 1] ?? Infinity]));
  for (const symbol of sized) {
    const { address, size } = symbol.section as Section;
    symbol.size = Math.max(0, Math.min(following.get(symbol.address) as number, address + size) - symbol.address);
    symbol.padded = true;
  }
}
