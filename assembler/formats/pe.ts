// Windows's executables and DLLs.
import { PAGE_SIZE } from '../../core/layout.js';
import { Cursor, Malformed } from '../elf/cursor.js';
import type { BinaryFile, ElfSymbol, Relocation, Section } from '../elf/file.js';
import { fields, inferSizes, newSection, newSymbol, Type } from './as-elf.js';
import { type CoffHeader, readHeader, readSections, readSymbols, undecorated } from './coff.js';

const SIGNATURE = 0x4550;
const CANNOT_MOVE = 1;
const Directory = { exports: 0, imports: 1, functions: 3, relocations: 5, delayedImports: 13 } as const;
/** The kinds of base relocation: padding, and a word in each mode. */
const BASE_RELOCATIONS = [0, 3, 10];

class PeReader {
  readonly header: CoffHeader;
  readonly wordSize: 4 | 8;
  readonly base: number;
  readonly sections: Section[];
  private readonly optional: number;

  constructor(private readonly bytes: Uint8Array) {
    const start = new Cursor(bytes, 60).unsigned(4);
    if (new Cursor(bytes, start).unsigned(4) !== SIGNATURE) throw new Malformed('it is a program for DOS');
    this.header = readHeader(bytes, start + 4);
    this.wordSize = this.header.mode === 64 ? 8 : 4;
    this.optional = start + 24;
    this.base = new Cursor(bytes, this.optional + 32 - this.wordSize).unsigned(this.wordSize);
    if (this.base >= 2 ** 47) throw new Malformed('it lies outside user-mode memory');
    this.sections = readSections(this.header, { base: this.base, alignment: PAGE_SIZE });
  }

  /** Code counts from the image's base, which is where the headers are. */
  headers(): Section {
    const size = new Cursor(this.bytes, this.optional + 60).unsigned(4);
    return newSection({
      name: 'headers',
      address: this.base,
      size,
      alignment: PAGE_SIZE,
      bytes: this.bytes.subarray(0, size),
    });
  }

  exports(): ElfSymbol[] {
    const [start, size] = this.directory(Directory.exports);
    if (size === 0) return [];
    const [count, addresses, names, ordinals] = fields(this.at(start + 24), 4, 4, 4, 4);
    const symbols: ElfSymbol[] = [];
    for (let index = 0; index < count; index++) {
      const offset = this.at(addresses + 4 * this.at(ordinals + 2 * index).unsigned(2)).unsigned(4);
      // An address within the directory is the name of a function in another DLL.
      if (offset >= start && offset < start + size) continue;
      symbols.push(this.symbolAt(offset, this.at(this.at(names + 4 * index).unsigned(4)).text()));
    }
    return symbols;
  }

  start(): ElfSymbol[] {
    const offset = new Cursor(this.bytes, this.optional + 16).unsigned(4);
    return offset === 0 ? [] : [this.symbolAt(offset, '_start')];
  }

  /** Of the functions that have a frame to unwind. */
  functionStarts(): number[] {
    const starts: number[] = [];
    for (const cursor = this.contents(Directory.functions); !cursor.done; )
      starts.push(this.base + fields(cursor, 4, 8)[0]);
    return starts;
  }

  relocations(): Relocation[] {
    const relocations: Relocation[] = [];
    const symbol = newSymbol('', { place: 'absolute' });
    for (const cursor = this.contents(Directory.relocations); !cursor.done; ) {
      const [page, size] = fields(cursor, 4, 4);
      for (const block = new Cursor(cursor.take(size - 8)); !block.done; ) {
        const entry = block.unsigned(2);
        if (!BASE_RELOCATIONS.includes(entry >> 12)) throw new Malformed('it has a relocation for another processor');
        const offset = page + (entry & 0xfff);
        if (entry >> 12 === 0) continue;
        const addend = BigInt.asUintN(this.header.mode, this.at(offset).signed(this.wordSize));
        relocations.push({ offset: this.base + offset, type: Type.ownAddress, symbol, addend });
      }
    }
    const imports = this.imports();
    const slots = new Set(imports.map(({ offset }) => offset));
    return [...relocations.filter(({ offset }) => !slots.has(offset)), ...imports];
  }

  private imports(): Relocation[] {
    const tables: number[][] = [];
    for (const cursor = this.contents(Directory.imports); cursor.offset + 20 <= cursor.bytes.length; ) {
      const [names, , library, slots] = fields(cursor, 4, 8, 4, 4);
      if (slots === 0) break;
      tables.push([library, names || slots, slots]);
    }
    for (const cursor = this.contents(Directory.delayedImports); cursor.offset + 32 <= cursor.bytes.length; ) {
      const [, library, , slots, names] = fields(cursor, 4, 4, 4, 4, 4, 12);
      if (slots === 0) break;
      tables.push([library, names, slots]);
    }
    return tables.flatMap(([library, names, slots]) => {
      const relocations: Relocation[] = [];
      for (const cursor = this.at(names); ; ) {
        const entry = cursor.signed(this.wordSize);
        if (entry === 0n) return relocations;
        const name = entry < 0n ? `${this.at(library).text()}#${entry & 0xffffn}` : this.at(Number(entry) + 2).text();
        const symbol = newSymbol(name, { ...undecorated(name, this.header.mode, false), kind: 'function' });
        const offset = this.base + slots + this.wordSize * relocations.length;
        relocations.push({ offset, type: Type.importSlot, symbol, addend: 0n });
      }
    });
  }

  private symbolAt(offset: number, name: string): ElfSymbol {
    const section = this.sectionAt(offset);
    const kind = section.executable ? 'function' : 'object';
    return newSymbol(name, {
      ...undecorated(name, this.header.mode, false),
      kind,
      section,
      address: this.base + offset,
    });
  }

  private sectionAt(offset: number): Section {
    const found = this.sections.find(
      ({ address, size }) => this.base + offset >= address && this.base + offset < address + size,
    );
    if (!found) throw new Malformed('a table points outside the sections');
    return found;
  }

  /** At an offset from the image's base. */
  private at(offset: number): Cursor {
    const { bytes, address } = this.sectionAt(offset);
    return new Cursor(bytes, this.base + offset - address);
  }

  private directory(index: number): number[] {
    const cursor = new Cursor(this.bytes, this.optional + 76 + 4 * this.wordSize);
    if (index >= cursor.unsigned(4)) return [0, 0];
    cursor.take(8 * index);
    return fields(cursor, 4, 4);
  }

  private contents(index: number): Cursor {
    const [start, size] = this.directory(index);
    return new Cursor(size === 0 ? new Uint8Array() : this.at(start).take(size));
  }
}

export function readPe(bytes: Uint8Array): BinaryFile {
  const reader = new PeReader(bytes);
  const { header, wordSize, base, sections } = reader;
  const listed = [...readSymbols(header, sections).values()].filter(
    ({ section, kind }) => section && kind !== 'section',
  );
  const known = new Set(listed.map(({ name, address }) => `${address} ${name}`));
  const symbols = [
    ...listed,
    ...[...reader.exports(), ...reader.start()].filter(({ name, address }) => !known.has(`${address} ${name}`)),
  ];
  const starts = reader.functionStarts();
  inferSizes(symbols, starts);
  const relocations = reader.relocations();
  return {
    format: 'PE',
    mode: header.mode,
    wordSize,
    kind: header.flags & CANNOT_MOVE ? 'fixed' : 'movable',
    base,
    sections: [reader.headers(), ...sections],
    symbols,
    relocations: (section) => (section ? [] : relocations),
    functionStarts: () => starts,
  };
}
