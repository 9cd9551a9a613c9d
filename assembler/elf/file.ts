import type { Abi } from '../../core/signature.js';
import type { Mode } from '../../core/source.js';
import { Cursor, Malformed } from './cursor.js';

export interface Section {
  name: string;
  type: number;
  /** In an object file, made up so that no two loadable sections overlap, and symbols and DWARF can use addresses. */
  address: number;
  size: number;
  alignment: number;
  loadable: boolean;
  writable: boolean;
  executable: boolean;
  threadLocal: boolean;
  compressed: boolean;
  /** The linker may merge equal entries of this size; with `strings`, equal runs of them that end in a zero one. */
  merged?: { entrySize: number; strings: boolean };
  /** Several files may have it, and the linker keeps one. */
  shared?: boolean;
  /** Of each entry, when it holds the jumps to imported functions and is not laid out as a PLT. */
  stubSize?: number;
  /** Empty for a section of zeros. */
  bytes: Uint8Array;
  link: number;
  info: number;
}

export interface ElfSymbol {
  name: string;
  kind: 'none' | 'object' | 'function' | 'section' | 'file' | 'thread-local' | 'indirect';
  local: boolean;
  /** As inline functions and template instances are. */
  weak: boolean;
  /** The alignment, for a common symbol. */
  address: number;
  size: number;
  /** The size is only how far it is to the next symbol. */
  padded?: true;
  /** What the decoration of its name says. */
  abi?: Abi;
  section?: Section;
  place: 'section' | 'undefined' | 'absolute' | 'common';
}

export interface Relocation {
  /** From the start of its section in an object file; an address otherwise. */
  offset: number;
  type: number;
  symbol: ElfSymbol;
  /** Absent when it is kept in the field itself. */
  addend?: bigint;
}

/** An object or a linked file of any format, in ELF's terms. */
export interface BinaryFile {
  readonly format: 'ELF' | 'COFF' | 'PE' | 'Mach-O';
  readonly mode: Mode;
  readonly wordSize: 4 | 8;
  /** A `fixed` executable has its own addresses; a `movable` one, or a shared object, can be loaded anywhere. */
  readonly kind: 'object' | 'fixed' | 'movable';
  /** The address that a linked file gives to its own first byte. */
  readonly base: number;
  readonly sections: Section[];
  readonly symbols: ElfSymbol[];
  /** Those of one section of an object file; with no section, the dynamic ones of a linked file. */
  relocations(target?: Section): Relocation[];
  /** What a linked file's tables say, whether or not the functions have symbols. */
  functionStarts?(): number[];
}

export const SectionType = { symbols: 2, rela: 4, zeros: 8, rel: 9, dynamicSymbols: 11, relr: 19 } as const;

const KINDS: Readonly<Record<number, ElfSymbol['kind']>> = {
  1: 'object',
  2: 'function',
  3: 'section',
  4: 'file',
  5: 'object',
  6: 'thread-local',
  10: 'indirect',
};
const PLACES: Readonly<Record<number, ElfSymbol['place']>> = { 0: 'undefined', 65521: 'absolute', 65522: 'common' };
const FILE_KINDS = [undefined, 'object', 'fixed', 'movable'] as const;
const MACHINES: Readonly<Record<Mode, number>> = { 32: 3, 64: 62 };
const HIGHEST_ADDRESS = 2 ** 47;

/** The sections, symbols and relocations of an x86 ELF file. */
export class ElfFile implements BinaryFile {
  readonly format = 'ELF';
  readonly base = 0;
  readonly mode: Mode;
  readonly kind: BinaryFile['kind'];
  readonly wordSize: 4 | 8;
  readonly sections: Section[];
  /** The full table, or the dynamic one in a stripped file. */
  readonly symbols: ElfSymbol[];
  private readonly symbolTables = new Map<Section, ElfSymbol[]>();
  private readonly relocationTables = new Map<Section | undefined, Section[]>();

  constructor(private readonly bytes: Uint8Array) {
    this.mode = bytes[4] === 1 ? 32 : 64;
    this.wordSize = this.mode === 64 ? 8 : 4;
    const header = new Cursor(bytes, 16);
    const kind = FILE_KINDS[header.unsigned(2)];
    if (header.unsigned(2) !== MACHINES[this.mode] || bytes[5] !== 1)
      throw new Malformed('it is not for x86 or x86-64');
    if (!kind) throw new Malformed('it is neither an object, an executable nor a shared object');
    this.kind = kind;
    this.sections = this.readSections();
    for (const table of this.sections) {
      if (table.type !== SectionType.rel && table.type !== SectionType.rela) continue;
      if (kind !== 'object' && !table.loadable) continue;
      const target = kind === 'object' ? this.sections[table.info] : undefined;
      this.relocationTables.set(target, [...(this.relocationTables.get(target) ?? []), table]);
    }
    const table = [SectionType.symbols, SectionType.dynamicSymbols]
      .map((type) => this.sections.find((section) => section.type === type))
      .find(Boolean);
    this.symbols = table ? this.symbolsOf(table) : [];
  }

  relocations(target?: Section): Relocation[] {
    return (this.relocationTables.get(target) ?? []).flatMap((table) => {
      const symbols = table.link === 0 ? [] : this.symbolsOf(this.sections[table.link]);
      const relocations: Relocation[] = [];
      for (const cursor = new Cursor(table.bytes); !cursor.done; ) {
        const offset = cursor.unsigned(this.wordSize);
        const type = cursor.unsigned(this.mode === 64 ? 4 : 1);
        const index = cursor.unsigned(this.mode === 64 ? 4 : 3);
        const addend = table.type === SectionType.rela ? cursor.signed(this.wordSize) : undefined;
        const symbol = index === 0 ? NO_SYMBOL : symbols[index];
        if (!symbol) throw new Malformed('a relocation names a symbol that is not there');
        relocations.push({ offset, type, symbol, addend });
      }
      return relocations;
    });
  }

  /** From the index of the unwinding tables, in the one encoding that linkers give it. */
  functionStarts(): number[] {
    const index = this.sections.find(({ name }) => name === '.eh_frame_hdr');
    if (!index || new Cursor(index.bytes).unsigned(4) !== 0x3b03_1b01) return [];
    const starts: number[] = [];
    for (const cursor = new Cursor(index.bytes, 12); !cursor.done; cursor.take(4))
      starts.push(index.address + Number(cursor.signed(4)));
    return starts;
  }

  private readSections(): Section[] {
    const word = this.wordSize;
    const tableOffset = new Cursor(this.bytes, 24 + 2 * word).unsigned(word);
    const header = new Cursor(this.bytes, 34 + 3 * word);
    const [entrySize, count, namesIndex] = [header.unsigned(2), header.unsigned(2), header.unsigned(2)];
    if (count === 0 || entrySize < 16 + 6 * word) throw new Malformed('it has no section table');
    let nextAddress = 0x1000;
    const nameOffsets: number[] = [];
    const sections = Array.from({ length: count }, (_, index): Section => {
      const cursor = new Cursor(this.bytes, tableOffset + index * entrySize);
      const widths = [4, 4, word, word, word, word, 4, 4, word, word];
      const [name, type, flags, address, offset, size, link, info, alignment, each] = widths.map((width) =>
        cursor.unsigned(width),
      );
      nameOffsets.push(name);
      const loadable = (flags & 2) !== 0;
      const madeUp = this.kind === 'object' && loadable;
      if (madeUp) nextAddress += size + 1;
      if (address + size > HIGHEST_ADDRESS || alignment > 2 ** 30) {
        throw new Malformed('a section lies outside user-mode memory');
      }
      return {
        name: '',
        type,
        address: madeUp ? nextAddress - size - 1 : address,
        size,
        alignment,
        loadable,
        writable: (flags & 1) !== 0,
        executable: (flags & 4) !== 0,
        threadLocal: (flags & 0x400) !== 0,
        shared: (flags & 0x200) !== 0,
        compressed: (flags & 0x800) !== 0,
        merged: flags & 0x10 && each > 0 ? { entrySize: each, strings: (flags & 0x20) !== 0 } : undefined,
        bytes: new Cursor(this.bytes, type === SectionType.zeros ? 0 : offset).take(
          type === SectionType.zeros ? 0 : size,
        ),
        link,
        info,
      };
    });
    for (const [index, section] of sections.entries()) section.name = nameIn(sections[namesIndex], nameOffsets[index]);
    return sections;
  }

  private symbolsOf(table: Section | undefined): ElfSymbol[] {
    if (!table) throw new Malformed('a symbol table is missing');
    let symbols = this.symbolTables.get(table);
    if (symbols) return symbols;
    symbols = [];
    for (const cursor = new Cursor(table.bytes); !cursor.done; ) symbols.push(this.readSymbol(cursor, table));
    this.symbolTables.set(table, symbols);
    return symbols;
  }

  private readSymbol(cursor: Cursor, table: Section): ElfSymbol {
    const name = nameIn(this.sections[table.link], cursor.unsigned(4));
    const extent = (): number[] => [cursor.unsigned(this.wordSize), cursor.unsigned(this.wordSize)];
    const early = this.mode === 32 ? extent() : undefined;
    const [info, , index] = [cursor.unsigned(1), cursor.unsigned(1), cursor.unsigned(2)];
    const [value, size] = early ?? extent();
    const place = index === LARGE_COMMON ? 'common' : (PLACES[index] ?? 'section');
    const section = place === 'section' ? this.sections[index] : undefined;
    if (place === 'section' && !section) throw new Malformed(`"${name}" is in a section that is not there`);
    const address = value + (this.kind === 'object' && section ? section.address : 0);
    const kind = KINDS[info & 15] ?? 'none';
    return {
      name: name.replace(/@.*/, ''),
      kind,
      local: info >> 4 === 0,
      weak: info >> 4 === 2,
      address,
      size,
      section,
      place,
    };
  }
}

const LARGE_COMMON = 0xff02;
const NO_SYMBOL: ElfSymbol = {
  name: '',
  kind: 'none',
  local: true,
  weak: false,
  address: 0,
  size: 0,
  place: 'absolute',
};

function nameIn(strings: Section | undefined, offset: number): string {
  if (!strings) throw new Malformed('a string table is missing');
  return new Cursor(strings.bytes, offset).text();
}

/** True of `.data` and `.bss`, and not of what only the dynamic linker writes to. */
export function holdsVariables({ loadable, writable, executable, threadLocal, name }: Section): boolean {
  const relocatedOnly =
    /^\.(l?data\.rel\.ro|bss\.rel\.ro|got|dynamic|(preinit|init|fini)_array|[cd]tors|eh_frame|relro_)/;
  return loadable && writable && !executable && !threadLocal && !relocatedOnly.test(name);
}

export function isForWindows({ format }: BinaryFile): boolean {
  return format === 'COFF' || format === 'PE';
}
