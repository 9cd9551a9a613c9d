import { createHash } from 'node:crypto';
import { bytesOf, hex } from '../../core/bytes.js';
import { InputError } from '../../core/diagnostic.js';
import { HLT, PAGE_SIZE } from '../../core/layout.js';
import type { Global } from '../../core/program.js';
import { alignmentAt, type Variable } from '../global-layout.js';
import { Cursor, Malformed } from './cursor.js';
import { demangle } from './demangle.js';
import type { ElfSymbol, Relocation, Section } from './file.js';
import type { Image } from './image.js';
import type { Inputs } from './inputs.js';
import { meantOffset, traitsOf } from './linkage.js';
import { fits, NO_RELOCATION, type RelocationType, relocationType } from './relocation-types.js';
import { extentsOf, isNull, isVariable, sourceName, symbolsBySection, variableNames } from './symbols.js';
import { type Trace, trace } from './trace.js';
import type { Variants } from './variants.js';

/** What is placed as one: a section, or one variable of a section whose variables can be parted. */
interface Piece {
  section?: Section;
  /** Where it starts in its section. */
  offset: number;
  address: bigint;
  size: number;
  bytes: Uint8Array;
}

const TABLE_SYMBOL = '_GLOBAL_OFFSET_TABLE_';

/** An instruction counts from its own end, which the addend makes up for. */
function meantAddend(addend: bigint, { base, size }: RelocationType, holder: Section): bigint {
  return addend + (holder.executable && base === 'field' ? BigInt(size) : 0n);
}

/** Places and relocates the parts of an object file that its entry function leads to. */
export class ObjectLinker {
  private readonly pieces = new Map<Section | ElfSymbol, Piece>();
  private readonly slots = new Map<ElfSymbol, bigint>();
  private readonly relocations = new Map<Section, Relocation[]>();
  /** Sections that are referred to other than through an exported symbol, and so must stay whole. */
  private readonly pinned = new Set<Section | undefined>();
  private readonly pointedAt = new Map<Section, number[]>();
  private readonly called = new Set<ElfSymbol>();
  private readonly symbolsIn: (section: Section) => ElfSymbol[];
  private readonly names: ReturnType<typeof variableNames>;
  private table: bigint | undefined;

  constructor(
    private readonly file: Inputs,
    private readonly entry: ElfSymbol,
    private readonly image: Image,
    private readonly variants: Variants,
  ) {
    this.symbolsIn = symbolsBySection(file);
    this.names = variableNames(file, entry);
    for (const section of file.sections.filter(({ loadable }) => loadable)) {
      const relocations = file.relocations(section).filter(({ type }) => type !== NO_RELOCATION);
      this.relocations.set(section, relocations);
      for (const relocation of relocations) {
        const { symbol } = relocation;
        if (symbol.local || !isVariable(symbol)) this.pinned.add(symbol.section);
        const type = this.typeOf(relocation, section);
        if (type?.call) this.called.add(symbol);
        if (type && symbol.kind === 'section') this.notePointer(relocation, type, section);
      }
    }
  }

  link(): { entry: bigint; trace: Trace } {
    const { image } = this;
    const entry = this.addressOf(this.entry);
    // Relocating a piece places those that it refers to, and the loop comes to them in turn.
    for (const piece of this.pieces.values()) this.relocate(piece);
    const roots = [entry];
    for (const { section, address } of this.pieces.values()) {
      if (section?.executable && section.name.startsWith('.text.')) roots.push(address);
    }
    return { entry, trace: trace(image.segments, image.extents, roots, image.mode, this.table) };
  }

  private notePointer({ symbol, offset, addend }: Relocation, type: RelocationType, holder: Section): void {
    const { section } = symbol;
    if (!section || section.executable || section.writable) return;
    const written = addend ?? new Cursor(holder.bytes, offset).signed(type.size);
    const offsets = this.pointedAt.get(section) ?? [];
    offsets.push(meantOffset(symbol, section, meantAddend(written, type, holder)));
    this.pointedAt.set(section, offsets);
  }

  private typeOf({ type, offset }: Relocation, section: Section): RelocationType | undefined {
    return relocationType(this.file.mode, type, section.executable ? section.bytes : new Uint8Array(), offset);
  }

  private addressOf(symbol: ElfSymbol): bigint {
    const { section, name, place } = symbol;
    if (place === 'absolute') return BigInt(symbol.address);
    if (place === 'undefined') {
      if (name === TABLE_SYMBOL) return this.tableAddress();
      if (isNull(symbol, this.file.mode)) return 0n;
      const isFunction = this.called.has(symbol) || this.image.helperText(name) || this.file.isFunction(symbol);
      if (isFunction) return this.image.importFunction(name, demangle(name).text);
      return this.image.importVariable(
        sourceName(name),
        this.file.ask((debug) => debug.declaredAlignment(name)),
      );
    }
    if (section && !section.loadable) throw new Malformed(`"${name}" is in a section that is not loaded`);
    const isAlone = !section || (isVariable(symbol) && this.canPart(section));
    const key = isAlone ? symbol : section;
    const piece = this.pieces.get(key) ?? (isAlone ? this.placeVariable(symbol) : this.placeSection(section));
    this.pieces.set(key, piece);
    return piece.address + BigInt(section ? symbol.address - section.address - piece.offset : 0);
  }

  private canPart(section: Section): boolean {
    const variables = this.symbolsIn(section).filter(isVariable);
    return !this.pinned.has(section) && new Set(variables.map(({ address }) => address)).size === variables.length;
  }

  private placeVariable(symbol: ElfSymbol): Piece {
    const { section } = symbol;
    const offset = section ? symbol.address - section.address : 0;
    const alignment = section ? alignmentAt(offset, section.alignment) : symbol.address;
    const address = this.placeGlobals([symbol], symbol.address, symbol.size, alignment);
    const global = this.image.globals.at(-1) as Global;
    const size = Number(global.end - global.start);
    this.image.extents.push({ ...global, kind: 'data' });
    return { section, offset, address, size, bytes: this.image.add(address, size, section?.bytes.subarray(offset)) };
  }

  /** Places variables as they lie in the file, where their block starts at `from`. */
  private placeGlobals(symbols: readonly ElfSymbol[], from: number, size: number, alignment: number): bigint {
    const { image } = this;
    const members = symbols.map((symbol): Variable => {
      const named = this.names.get(symbol) as Pick<Variable, 'name' | 'vague'>;
      const offset = symbol.address - from;
      return { ...named, offset, size: symbol.size, padded: symbol.padded, alignment: alignmentAt(offset, alignment) };
    });
    const base = image.layout.place(members, size, alignment, this.file, image.at);
    if (members.some((member) => member.size < size)) image.blocks.push({ start: base, end: base + BigInt(size) });
    for (const { name, offset } of members) {
      image.globals.push(image.layout.find(name) as Global);
      image.symbols.set(name, base + BigInt(offset));
    }
    return base;
  }

  private placeSection(section: Section): Piece {
    const { image } = this;
    const { alignment, executable } = section;
    // Even a label in an empty section has to lie in something.
    const size = executable ? section.size : Math.max(section.size, 1);
    const symbols = this.symbolsIn(section);
    const variables = symbols.filter(isVariable);
    let address: bigint;
    if (variables.length > 0) address = this.placeGlobals(variables, section.address, size, alignment);
    else if (executable) address = image.reserve(size + 1, this.pieces.size === 0 ? 1 : alignment);
    else if (section.writable || this.relocations.get(section)?.length) {
      address = image.reserve(size, Math.max(alignment, PAGE_SIZE));
    } else {
      // Two constants of one side stay apart even when their bytes are the same.
      const content = `${size} ${createHash('sha256').update(section.bytes).digest('base64')}`;
      let copy = 0;
      do address = image.reserveShared(`${content} ${copy++}`, size, alignment);
      while (image.segments.some((segment) => segment.address === address));
    }
    const bytes = image[executable ? 'addCode' : 'add'](
      address,
      size,
      section.bytes,
      traitsOf(section, symbols, address, this.pointedAt.get(section)),
    );
    image.extents.push(...extentsOf(section, symbols, address));
    for (const symbol of symbols) {
      if (symbol.name === '' || isVariable(symbol)) continue;
      image.symbols.set(sourceName(symbol.name), address + BigInt(symbol.address - section.address));
    }
    return { section, offset: 0, address, size, bytes };
  }

  private tableAddress(): bigint {
    this.table ??= this.addWord();
    return this.table;
  }

  /** A word of the GOT, which is read-only once a program runs. */
  private addWord(value: bigint = 0n): bigint {
    const { wordSize } = this.file;
    const address = this.image.reserve(wordSize, wordSize);
    this.image.add(address, wordSize, bytesOf(value, wordSize), { writable: false, alignment: wordSize });
    return address;
  }

  /** An address within what a reference is meant for; nothing if that stays where it is. */
  private anchorOf(symbol: ElfSymbol, addend: bigint): bigint | undefined {
    const address = this.addressOf(symbol);
    const { section, place } = symbol;
    if (place === 'absolute' || isNull(symbol, this.file.mode)) return undefined;
    return section
      ? address + BigInt(meantOffset(symbol, section, addend) - (symbol.address - section.address))
      : address;
  }

  private slotOf(symbol: ElfSymbol): bigint {
    const { image } = this;
    const { wordSize } = this.file;
    let start = this.slots.get(symbol);
    if (start !== undefined) return start;
    start = this.addWord(this.addressOf(symbol));
    this.slots.set(symbol, start);
    const target = this.anchorOf(symbol, 0n);
    if (target !== undefined) image.references.push({ address: start, size: wordSize, target });
    image.extents.push({ start, end: start + BigInt(wordSize), name: `${sourceName(symbol.name)}@got`, kind: 'data' });
    return start;
  }

  private relocate(piece: Piece): void {
    const { section } = piece;
    if (!section) return;
    const { mode } = this.file;
    for (const relocation of this.relocations.get(section) ?? []) {
      const offset = relocation.offset - piece.offset;
      if (piece.size < section.size && (offset < 0 || offset >= piece.size)) continue;
      const symbol = this.calleeFor(relocation.symbol);
      const type = this.typeOf(relocation, section);
      if (!type) {
        this.refuse(piece, offset, relocation);
        continue;
      }
      const inPlace = new Cursor(piece.bytes, offset).signed(type.size);
      const addend = relocation.addend ?? inPlace;
      const address = piece.address + BigInt(offset);
      const from = type.base === 'zero' ? undefined : type.base === 'field' ? address : this.tableAddress();
      const pointee = this.targetOf(symbol, type);
      const value = pointee + addend - (from ?? 0n);
      if (!fits(value, type, mode)) {
        const name = symbol.name || symbol.section?.name;
        const message = `code at ${hex(piece.address)} cannot reach "${name}" with a ${8 * type.size}-bit field`;
        const hint = 'choose an "origin" below 0x70000000, or compile with -fPIC or -mcmodel=large';
        throw new InputError('out-of-reach', message, this.image.at, hint);
      }
      piece.bytes.set(bytesOf(value, type.size), offset);
      const meant = meantAddend(addend, type, section);
      const target =
        type.target === 'symbol' ? this.anchorOf(symbol, meant) : type.target === 'size' ? undefined : pointee;
      if (from !== undefined) this.image.references.push({ address, size: type.size, target: target ?? 0n, from });
      else if (target !== undefined) this.image.references.push({ address, size: type.size, target });
    }
  }

  /** An indirect function gives way to our helper of that name, or to its variant; failing both, it is an external. */
  private calleeFor(symbol: ElfSymbol): ElfSymbol {
    if (symbol.kind !== 'indirect') return symbol;
    const variant = this.image.helperText(symbol.name) ? undefined : this.variants.ask(symbol);
    return variant ?? { ...symbol, kind: 'function', place: 'undefined', section: undefined };
  }

  private targetOf(symbol: ElfSymbol, { target }: RelocationType): bigint {
    if (target === 'size') return BigInt(symbol.size);
    if (target === 'table') return this.tableAddress();
    return target === 'slot' ? this.slotOf(symbol) : this.addressOf(symbol);
  }

  /** What cannot be linked is an error at once in the entry function, and in another only when that is called. */
  private refuse({ address, bytes }: Piece, offset: number, { symbol, type }: Relocation): void {
    const field = address + BigInt(offset);
    const within = this.image.extents.find(({ start, end }) => start <= field && field < end);
    const other = this.file.format === 'ELF' ? `a relocation of type ${type}` : 'a kind of relocation';
    const what = symbol.kind === 'thread-local' ? `the thread-local variable "${sourceName(symbol.name)}"` : other;
    if (within?.kind !== 'function' || this.addressOf(this.entry) === within.start || !within.symbol?.size) {
      throw new InputError('unsupported-elf', `the code uses ${what}, which is not supported`, this.image.at);
    }
    bytes[Number(within.start - address)] = HLT;
    this.image.externals.set(within.start, `${within.name} (it uses ${what})`);
  }
}
