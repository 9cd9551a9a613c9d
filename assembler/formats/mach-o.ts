// macOS's objects, executables and libraries, for x86-64.
import { Cursor, Malformed } from '../elf/cursor.js';
import type { BinaryFile, ElfSymbol, Relocation, Section } from '../elf/file.js';
import { fields, inferSizes, nameAt, newSection, newSymbol, paddedName, symbolOfSection, Type } from './as-elf.js';
import { chainedFixups, type Fixup, opcodeFixups, type SegmentPlace } from './mach-o-fixups.js';

const X86_64 = 0x0100_0007;
const FileType = { object: 1, executable: 2, library: 6, bundle: 8 } as const;
const POSITION_INDEPENDENT = 0x20_0000;
const Command = {
  symbols: 2,
  dynamicSymbols: 11,
  segment: 0x19,
  opcodes: 0x22,
  functionStarts: 0x26,
  chains: 0x34,
} as const;
const Contents = {
  plain: 0,
  zeros: 1,
  strings: 2,
  stubs: 8,
  initialisers: 9,
  shared: 11,
  largeZeros: 12,
  threadZeros: 18,
} as const;
const LITERAL_SIZES: Readonly<Record<number, number>> = { 2: 1, 3: 4, 4: 8, 14: 16 };
const Attribute = { instructions: 0x8000_0400, debug: 0x0200_0000 } as const;

interface MachSection extends Section {
  /** As the file has it. */
  ownAddress: number;
  relocationTable: Uint8Array;
  /** For stubs: the first of their entries in the table of indirect symbols. */
  firstIndirect: number;
}

/** The part for x86-64 of a file that holds code for several processors; any other file as it is. */
export function sliceOf(bytes: Uint8Array): Uint8Array {
  if (bytes[0] !== 0xca) return bytes;
  const cursor = new Cursor(bytes, 4);
  const bigEndian = (size: number): number => cursor.take(size).reduce((high, byte) => high * 256 + byte, 0);
  const width = bytes[3] === 0xbf ? 8 : 4;
  for (let left = bigEndian(4); left > 0; left--) {
    const [processor, , offset, size] = [4, 4, width, width, width].map(bigEndian);
    if (processor === X86_64) return new Cursor(bytes, offset).take(size);
  }
  throw new Malformed('it has no part for x86-64');
}

function readSection(cursor: Cursor, bytes: Uint8Array): MachSection {
  const [name, segment] = [paddedName(cursor, 16), paddedName(cursor, 16)];
  const [address, size, offset, power, tableAt, count, flags, firstIndirect, stubSize] = fields(
    cursor,
    8,
    8,
    4,
    4,
    4,
    4,
    4,
    4,
    4,
    4,
  );
  if (address + size > 2 ** 47 || power > 30) throw new Malformed('a section lies outside user-mode memory');
  const contents = flags & 0xff;
  const holds = (...kinds: (keyof typeof Contents)[]): boolean => kinds.some((kind) => Contents[kind] === contents);
  const loadable = !(flags & Attribute.debug);
  const debugName = name.replace(/^__/, '.').replace(/_offs$/, '_offsets');
  const section = newSection({
    name: holds('stubs') ? '.plt' : holds('initialisers') ? '.init_array' : loadable ? name : debugName,
    address: loadable ? address : 0,
    size,
    alignment: 2 ** power,
    loadable,
    writable:
      !/^__(TEXT|DATA_CONST)$/.test(segment) && name !== '__const' && holds('plain', 'zeros', 'largeZeros', 'shared'),
    executable: (flags & Attribute.instructions) !== 0,
    threadLocal: name.startsWith('__thread'),
    merged: LITERAL_SIZES[contents] ? { entrySize: LITERAL_SIZES[contents], strings: holds('strings') } : undefined,
    stubSize: holds('stubs') ? stubSize || 6 : undefined,
    bytes: new Cursor(bytes, offset).take(holds('zeros', 'largeZeros', 'threadZeros') ? 0 : size),
  });
  return {
    ...section,
    ownAddress: address,
    firstIndirect,
    relocationTable: new Cursor(bytes, tableAt).take(8 * count),
  };
}

/** C names start with `_`, and the labels that a compiler makes for itself with `L` or `l`. */
function sourceSpelling(name: string, local: boolean): string {
  return local && /^(L|l_|ltmp|l\.|lCPI|lJTI)/.test(name) ? `.L${name}` : name.replace(/^_/, '');
}

function readSymbols(command: Cursor, bytes: Uint8Array, sections: readonly Section[]): ElfSymbol[] {
  const [tableAt, count, namesAt] = fields(command, 4, 4, 4);
  const symbols: ElfSymbol[] = [];
  for (const cursor = new Cursor(bytes, tableAt); symbols.length < count; ) {
    const [nameOffset, type, number, description, value] = fields(cursor, 4, 1, 1, 2, 8);
    const [isDebugNote, place, local] = [type >= 0x20, type & 14, !(type & 1)];
    const name = isDebugNote ? '' : sourceSpelling(nameAt(bytes, namesAt + nameOffset), local);
    const section = place === 14 && !isDebugNote ? sections[number - 1] : undefined;
    const symbol = newSymbol(name, {
      local,
      section,
      address: value,
      weak: (description & (section ? 0x80 : 0x40)) !== 0,
    });
    // The header's own symbol counts as in the first section, and lies before it.
    if (isDebugNote || place === 2 || value < (section?.address ?? 0))
      Object.assign(symbol, { place: 'absolute', section: undefined, local: true });
    else if (section?.threadLocal) symbol.kind = 'thread-local';
    else if (section && !name.startsWith('.L')) symbol.kind = section.executable ? 'function' : 'object';
    else if (place === 0 && value > 0) {
      const alignment = 2 ** ((description >> 8) & 15);
      Object.assign(symbol, {
        place: 'common',
        kind: 'object',
        size: value,
        address: Math.max(alignment, Math.min(value & -value, 16)),
      });
    }
    symbols.push(symbol);
  }
  return symbols;
}

/** ELF's type for each of the relocations that count from the end of a 32-bit field. */
const DISTANCES: Readonly<Record<number, number>> = {
  1: Type.distance32,
  2: Type.call,
  3: Type.distanceToSlot,
  4: Type.distanceToSlot,
  6: Type.distance32,
  7: Type.distance32,
  8: Type.distance32,
};
const [ADDRESS, SUBTRACTED] = [0, 5];

/** A relocation names a symbol, or a section, whose address in the file is then already in the field. */
function readRelocations(
  section: MachSection,
  sections: readonly MachSection[],
  symbols: readonly ElfSymbol[],
): Relocation[] {
  const cursor = new Cursor(section.relocationTable);
  const next = (): { offset: number; kind: number; size: number; symbol: ElfSymbol; included?: number } => {
    const [offset, index, bits] = fields(cursor, 4, 3, 1);
    const within = bits & 8 ? undefined : sections[index - 1];
    const symbol = bits & 8 ? symbols[index] : within && symbolOfSection(within);
    if (!symbol) throw new Malformed('a relocation names a symbol that is not there');
    return { offset, kind: bits >> 4, size: 1 << ((bits >> 1) & 3), symbol, included: within?.ownAddress };
  };
  const relocations: Relocation[] = [];
  while (!cursor.done) {
    const first = next();
    const { offset, kind, size, symbol, included } = first.kind === SUBTRACTED ? next() : first;
    let addend = new Cursor(section.bytes, offset).signed(size) - BigInt(included ?? 0);
    let type: number = Type.unsupported;
    if (first.kind === SUBTRACTED) {
      if (first.symbol.section === section) type = size === 8 ? Type.distance64 : Type.distance32;
      addend += BigInt((first.included ?? 0) + section.address + offset - first.symbol.address);
    } else if (kind === ADDRESS) type = size === 8 ? Type.word : Type.address32;
    else if (kind in DISTANCES) {
      type = DISTANCES[kind];
      addend += BigInt(included === undefined ? -4 : section.ownAddress + offset);
    }
    relocations.push({ offset, type, symbol, addend });
  }
  return relocations;
}

/** The imports that have a stub, and so are functions. */
function calledImports(command: Cursor | undefined, bytes: Uint8Array, sections: readonly MachSection[]): number[] {
  const tableAt = command ? fields(command, 48, 4)[1] : 0;
  return sections.flatMap(({ stubSize, size, firstIndirect }) =>
    stubSize && tableAt
      ? Array.from({ length: size / stubSize }, (_, index) =>
          new Cursor(bytes, tableAt + 4 * (firstIndirect + index)).unsigned(4),
        )
      : [],
  );
}

function dynamicRelocations(fixups: readonly Fixup[], symbols: readonly ElfSymbol[]): Relocation[] {
  const byName = new Map(symbols.filter(({ local }) => !local).map((symbol) => [symbol.name, symbol]));
  // A slot that is bound later holds an address of the file's own until then.
  const last = new Map(fixups.map((fixup) => [fixup.address, fixup]));
  return [...last.values()].map(({ address: offset, name, addend }) => {
    if (name === undefined)
      return { offset, type: Type.ownAddress, symbol: newSymbol('', { place: 'absolute' }), addend };
    const symbol = byName.get(sourceSpelling(name, false)) ?? newSymbol(sourceSpelling(name, false));
    // A weak import is one that only older systems lack.
    return { offset, type: Type.word, symbol: symbol.section ? symbol : { ...symbol, weak: false }, addend };
  });
}

export function readMachO(bytes: Uint8Array): BinaryFile {
  const cursor = new Cursor(bytes);
  const [, processor, , fileType, count, , flags] = fields(cursor, 4, 4, 4, 4, 4, 4, 4, 4);
  if (processor !== X86_64) throw new Malformed('it is not for x86-64');
  if (!Object.values<number>(FileType).includes(fileType))
    throw new Malformed('it is neither an object, an executable nor a library');
  const commands = new Map<number, Cursor>();
  const sections: MachSection[] = [];
  const segments: SegmentPlace[] = [];
  for (let left = count; left > 0; left--) {
    const [kind, size] = fields(cursor, 4, 4);
    const command = new Cursor(cursor.take(size - 8));
    commands.set(kind & 0x7fff_ffff, command);
    if (kind !== Command.segment) continue;
    const [, address, , offset, length, , sectionCount] = fields(command, 16, 8, 8, 8, 8, 8, 4, 4);
    segments.push({ address, bytes: bytes.subarray(offset, offset + length) });
    for (let index = 0; index < sectionCount; index++) sections.push(readSection(command, bytes));
  }
  const table = commands.get(Command.symbols);
  const symbols = table ? readSymbols(table, bytes, sections) : [];
  const common = { format: 'Mach-O', mode: 64, wordSize: 8, sections, symbols } as const;
  if (fileType === FileType.object) {
    inferSizes(symbols);
    const relocations = new Map<Section | undefined, Relocation[]>(
      sections.map((section) => [section, readRelocations(section, sections, symbols)]),
    );
    return { ...common, kind: 'object', base: 0, relocations: (section) => relocations.get(section) ?? [] };
  }

  const base = segments.find((segment) => segment.bytes.length > 0)?.address ?? 0;
  const dataOf = (command: Cursor): Uint8Array => new Cursor(bytes, command.unsigned(4)).take(command.unsigned(4));
  const [opcodes, chains, steps] = [Command.opcodes, Command.chains, Command.functionStarts].map((kind) =>
    commands.get(kind),
  );
  const starts: number[] = [];
  for (const list = new Cursor(steps ? dataOf(steps) : new Uint8Array()); !list.done; )
    starts.push((starts.at(-1) ?? base) + list.leb());
  inferSizes(symbols, starts);
  for (const index of calledImports(commands.get(Command.dynamicSymbols), bytes, sections)) {
    if (symbols[index]) symbols[index].kind = 'function';
  }
  const fixups = chains
    ? chainedFixups(dataOf(chains), segments, base)
    : opcodes
      ? opcodeFixups(
          [0, 1, 2, 3].map(() => dataOf(opcodes)),
          segments,
        )
      : [];
  const relocations = dynamicRelocations(fixups, symbols);
  const kind = fileType === FileType.executable && !(flags & POSITION_INDEPENDENT) ? 'fixed' : 'movable';
  return {
    ...common,
    kind,
    base,
    relocations: (section) => (section ? [] : relocations),
    functionStarts: () => starts,
  };
}
