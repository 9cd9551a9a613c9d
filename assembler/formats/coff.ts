// Windows's object files, and the tables that its executables share with them.
import type { Mode } from '../../core/source.js';
import { Cursor, Malformed } from '../elf/cursor.js';
import type { BinaryFile, ElfSymbol, Relocation, Section } from '../elf/file.js';
import { fields, inferSizes, nameAt, newSection, newSymbol, paddedName, symbolOfSection, Type } from './as-elf.js';

const MODES: Readonly<Record<number, Mode>> = { 34404: 64, 332: 32 };
const Flag = {
  code: 0x20,
  notLoaded: 0xa00,
  shared: 0x1000,
  manyRelocations: 0x100_0000,
  execute: 0x2000_0000,
  write: 0x8000_0000,
} as const;
const Class = { external: 2, static: 3, label: 6, weak: 105 } as const;
const FUNCTION_TYPE = 0x20;
const IMPORTED = '__imp_';

export interface CoffHeader {
  bytes: Uint8Array;
  mode: Mode;
  /** Where the table of sections is, and how many it has. */
  sectionTable: [number, number];
  symbolTable: [number, number];
  symbolSize: 18 | 20;
  flags: number;
}

export function readHeader(bytes: Uint8Array, offset: number): CoffHeader {
  const cursor = new Cursor(bytes, offset);
  const isLarge = new Cursor(bytes, offset).unsigned(4) === 0xffff_0000;
  const [machine, sections, , symbolsAt, symbols, optional, flags] = isLarge
    ? [fields(cursor, 6, 2, 36)[1], cursor.unsigned(4), 0, ...fields(cursor, 4, 4), 0, 0]
    : fields(cursor, 2, 2, 4, 4, 4, 2, 2);
  const mode = MODES[machine];
  if (!mode) throw new Malformed('it is not for x86 or x86-64');
  const symbolTable: [number, number] = [symbolsAt, symbolsAt === 0 ? 0 : symbols];
  return {
    bytes,
    mode,
    sectionTable: [cursor.offset + optional, sections],
    symbolTable,
    symbolSize: isLarge ? 20 : 18,
    flags,
  };
}

function longName({ bytes, symbolTable: [at, count], symbolSize }: CoffHeader, offset: number): string {
  return nameAt(bytes, at + count * symbolSize + offset);
}

export interface CoffSection extends Section {
  relocationTable: Uint8Array;
}

/** `image` is given for an executable. An object's addresses are made up. */
export function readSections(header: CoffHeader, image?: { base: number; alignment: number }): CoffSection[] {
  const { bytes, sectionTable } = header;
  const cursor = new Cursor(bytes, sectionTable[0]);
  const sections: CoffSection[] = [];
  for (let next = 0x1000; sections.length < sectionTable[1]; ) {
    const name = paddedName(cursor, 8).replace(/^\/(\d+)$/, (_, offset) => longName(header, Number(offset)));
    const [inMemory, offset, inFile, dataAt, tableAt, , count, , flags] = fields(cursor, 4, 4, 4, 4, 4, 4, 2, 2, 4);
    const size = (image && inMemory) || inFile;
    const loadable = !(flags & Flag.notLoaded) && !name.startsWith('.debug');
    // A count that does not fit is in the first entry of the table.
    const skipped = flags & Flag.manyRelocations ? 1 : 0;
    const total = skipped ? new Cursor(bytes, tableAt).unsigned(4) - 1 : count;
    const section = newSection({
      name: name.replace(/^\.CRT\$XC.*/, '.init_array'),
      address: !loadable ? 0 : image ? image.base + offset : next,
      size,
      alignment: image?.alignment ?? 2 ** (((flags >> 20) & 15 || 5) - 1),
      loadable,
      writable: (flags & Flag.write) !== 0 && !name.startsWith('.idata'),
      executable: (flags & (Flag.code | Flag.execute)) !== 0,
      threadLocal: name.startsWith('.tls'),
      shared: (flags & Flag.shared) !== 0,
      bytes: new Cursor(bytes, dataAt).take(dataAt === 0 ? 0 : Math.min(size, inFile)),
    });
    sections.push({ ...section, relocationTable: new Cursor(bytes, tableAt + 10 * skipped).take(10 * total) });
    next += size + 1;
  }
  return sections;
}

/** 32-bit C names start with `_`, and end in the size of their arguments where the callee pops them. */
export function undecorated(name: string, mode: Mode, prefixed: boolean = true): Pick<ElfSymbol, 'name' | 'abi'> {
  if (name.startsWith('$')) return { name: `.L${name}` };
  if (mode === 64 || name.startsWith(IMPORTED)) return { name };
  const [, first, plain] = /^([_@]?)(\w+)@\d+$/.exec(name) ?? [];
  if (plain) return { name: plain, abi: first === '@' ? 'fastcall' : 'stdcall' };
  return { name: prefixed ? name.replace(/^_/, '') : name };
}

/** By their index in the table, in which further entries about a symbol take up places. */
export function readSymbols(header: CoffHeader, sections: readonly Section[]): Map<number, ElfSymbol> {
  const { bytes, mode, symbolTable, symbolSize } = header;
  const symbols = new Map<number, ElfSymbol>();
  const defaults = new Map<ElfSymbol, number>();
  for (let index = 0; index < symbolTable[1]; index++) {
    const cursor = new Cursor(bytes, symbolTable[0] + index * symbolSize);
    const [short, offset] = fields(new Cursor(bytes, cursor.offset), 4, 4);
    const inline = paddedName(cursor, 8);
    const raw = short === 0 && offset > 0 ? longName(header, offset) : inline;
    const [value, number] = [cursor.unsigned(4), Number(cursor.signed(symbolSize - 16))];
    const [type, storage, further] = fields(cursor, 2, 1, 1);
    const section = sections[number - 1];
    if (number > 0 && !section) throw new Malformed(`"${raw}" is in a section that is not there`);
    const local = storage !== Class.external && storage !== Class.weak;
    const named = undecorated(raw, mode);
    const symbol = newSymbol(raw, { ...named, local, section, address: value + (section?.address ?? 0) });
    if (type === FUNCTION_TYPE || (section?.executable && !local)) symbol.kind = 'function';
    else if (section?.threadLocal) symbol.kind = 'thread-local';
    else if (section && !section.executable && storage !== Class.label) symbol.kind = 'object';
    if (section && local && type === 0 && (further > 0 || raw === section.name))
      Object.assign(symbol, { name: '', kind: 'section' });
    // The image's base is where distances in jump tables count from. At 0 they are plain addresses.
    if (number < 0 || /^_?__ImageBase$/.test(raw)) Object.assign(symbol, { place: 'absolute', section: undefined });
    else if (number === 0 && value > 0) {
      const alignment = Math.min(value & -value, 32);
      Object.assign(symbol, { place: 'common', kind: 'object', size: value, address: alignment });
    }
    if (storage === Class.weak && further > 0) defaults.set(symbol, cursor.unsigned(4));
    symbols.set(index, symbol);
    index += further;
  }
  for (const [symbol, index] of defaults) {
    const fallback = symbols.get(index);
    if (fallback?.section) Object.assign(symbol, fallback, { name: symbol.name });
    symbol.weak = fallback?.place !== 'undefined';
  }
  return symbols;
}

/** ELF's type for each of COFF's, the size of the field, and how far past the field's start a distance counts from. */
const RELOCATIONS: Readonly<Record<Mode, Record<number, [type: number, size: number, past?: number]>>> = {
  64: {
    1: [Type.word, 8],
    2: [Type.address32, 4],
    3: [Type.address32, 4],
    ...Object.fromEntries([4, 5, 6, 7, 8, 9].map((type) => [type, [Type.distance32, 4, type]])),
  },
  32: { 6: [Type.word, 4], 7: [Type.word, 4], 20: [Type.distance32, 4, 4] },
};
/** An offset into a section: an address in debug information, and else a way to thread-local storage. */
const SECTION_OFFSET = 11;

function readRelocations(section: CoffSection, mode: Mode, symbols: ReadonlyMap<number, ElfSymbol>): Relocation[] {
  const relocations: Relocation[] = [];
  for (const cursor = new Cursor(section.relocationTable); !cursor.done; ) {
    const [offset, index, number] = fields(cursor, 4, 4, 2);
    const symbol = symbols.get(index);
    if (!symbol) throw new Malformed('a relocation names a symbol that is not there');
    if (number === 0) continue;
    const known = RELOCATIONS[mode][number === SECTION_OFFSET && !section.loadable ? (mode === 64 ? 2 : 6) : number];
    const [type, size, past = 0] = known ?? [Type.unsupported, 1];
    relocations.push({ offset, type, symbol, addend: new Cursor(section.bytes, offset).signed(size) - BigInt(past) });
  }
  return relocations;
}

export function readCoff(bytes: Uint8Array): BinaryFile {
  const header = readHeader(bytes, 0);
  const { mode } = header;
  const wordSize = mode === 64 ? 8 : 4;
  const own = readSections(header);
  const indexed = readSymbols(header, own);
  const symbols = [...indexed.values()];
  inferSizes(symbols);
  const relocations = new Map<Section | undefined, Relocation[]>(
    own.map((section) => [section, readRelocations(section, mode, indexed)]),
  );
  // `__imp_f` is a word that the linker adds, with the address of `f` in it.
  const sections: Section[] = [...own];
  for (const slot of symbols.filter(({ name, place }) => place === 'undefined' && name.startsWith(IMPORTED))) {
    const isCalled = own.some((section) =>
      relocations
        .get(section)
        ?.some(
          ({ symbol, offset }) =>
            symbol === slot && section.bytes[offset - 2] === 0xff && [0x15, 0x25].includes(section.bytes[offset - 1]),
        ),
    );
    const name = undecorated(slot.name.slice(IMPORTED.length), mode);
    const symbol = newSymbol('', { ...name, kind: isCalled ? 'function' : 'none' });
    const section = newSection({
      name: '.got',
      address: 0,
      size: wordSize,
      alignment: wordSize,
      bytes: new Uint8Array(wordSize),
    });
    Object.assign(slot, symbolOfSection(section), { name: `${symbol.name}@got`, kind: 'object', size: wordSize });
    relocations.set(section, [{ offset: 0, type: Type.word, symbol, addend: 0n }]);
    sections.push(section);
    symbols.push(symbol);
  }
  return {
    format: 'COFF',
    mode,
    wordSize,
    kind: 'object',
    base: 0,
    sections,
    symbols,
    relocations: (section) => relocations.get(section) ?? [],
  };
}
