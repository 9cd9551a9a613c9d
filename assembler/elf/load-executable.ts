import { bytesOf, littleEndian } from '../../core/bytes.js';
import { EXTERNAL_DATA_ORIGIN, HLT } from '../../core/layout.js';
import { LIMITS } from '../../core/limits.js';
import { type AddressRange, contains, type Reference, type Segment } from '../../core/program.js';
import { Cursor } from './cursor.js';
import { demangle } from './demangle.js';
import { type ElfSymbol, holdsVariables, type Relocation, type Section, SectionType } from './file.js';
import type { Image } from './image.js';
import type { Inputs } from './inputs.js';
import { traitsOf } from './linkage.js';
import { shareVariables } from './share-variables.js';
import { extentsOf, isNull, sourceName, symbolsBySection, variableNames } from './symbols.js';
import { bytesAt, type Extent, type Trace, trace } from './trace.js';
import type { Variants } from './variants.js';

/** The numbers are the same in both modes, except for IRELATIVE. */
const Dynamic = { word: 1, relative32: 2, data: 6, jumpSlot: 7, relative: 8 } as const;
const INDIRECT = { 64: 37, 32: 42 } as const;
/** A file with more than this is loaded only as far as the entry function is seen to need it. */
const WHOLE_FILE_BYTES = LIMITS.programBytes / 2;

/** Loads an executable or a shared object at its own addresses plus `bias`, as the dynamic linker would. */
export class ExecutableLoader {
  private readonly sections: Section[];
  private readonly memory: Segment[];
  private readonly extents: Extent[] = [];
  private readonly references: Reference[] = [];
  private readonly tableBase: bigint | undefined;

  constructor(
    private readonly file: Inputs,
    private readonly entry: ElfSymbol,
    private readonly image: Image,
    private readonly variants: Variants,
    private readonly bias: bigint,
  ) {
    this.sections = file.sections
      // .tbss takes no room, and shares its addresses with the section after it.
      .filter(({ loadable, threadLocal, size, bytes }) => loadable && (threadLocal ? bytes.length : size) > 0)
      .sort((a, b) => a.address - b.address);
    this.memory = this.sections.map(({ address, bytes }) => ({
      address: this.at(address),
      bytes: Uint8Array.from(bytes),
    }));
    const table = ['.got.plt', '.got']
      .map((name) => this.sections.find((section) => section.name === name))
      .find(Boolean);
    this.tableBase = table && this.at(table.address);
  }

  link(): { entry: bigint; trace: Trace } {
    const { file, image } = this;
    const imports = this.relocateOwn();
    const symbolsIn = symbolsBySection(file);
    for (const section of this.sections) {
      const isStubs = /^\.i?plt/.test(section.name);
      const extents = isStubs
        ? this.stubsOf(section)
        : extentsOf(section, symbolsIn(section), this.at(section.address));
      for (const extent of extents) this.extents.push(extent);
    }
    const entry = this.at(this.entry.address);
    const traced = trace(this.memory, this.extents, [entry], file.mode, this.tableBase);
    const isUsed = (range: AddressRange): boolean =>
      [...traced.reached].some(({ start, end }) => start < range.end && range.start < end) ||
      [...traced.references].some((address) => contains(range, address));
    for (const relocation of imports) this.bind(relocation, isUsed);
    const loaded = this.load(traced, isUsed);
    const names = variableNames(file, this.entry);
    for (const [section, parts] of loaded) {
      const whole = { section, base: this.at(section.address), extents: this.extents };
      for (const { start, end } of holdsVariables(section) ? parts : [])
        shareVariables(image, { ...whole, start, end }, names, traced);
    }
    const ranges = [...loaded.values()].flat();
    for (const reference of this.references) {
      if (ranges.some((range) => contains(range, reference.address))) image.references.push(reference);
    }
    const last = this.sections.at(-1) as Section;
    image.blocks.push({ start: this.at(this.sections[0].address), end: this.at(last.address + last.size + 1) });
    for (const { name, start, kind } of this.extents) {
      if (name && (kind === 'function' || kind === 'data') && !image.symbols.has(name)) image.symbols.set(name, start);
    }
    return { entry, trace: traced };
  }

  private at(address: number): bigint {
    return this.bias + BigInt(address);
  }

  private rangeOf(address: number, size: number = this.file.wordSize): AddressRange {
    return { start: this.at(address), end: this.at(address + size) };
  }

  private read(address: number): bigint {
    return new Cursor(bytesAt(this.memory, this.rangeOf(address))).signed(this.file.wordSize);
  }

  /** Makes a word point into the file itself. It may point past a section, so the nearest stands for them all. */
  private pointWithin(offset: number, address: bigint): void {
    const section = this.sections.findLast((each) => each.address <= address) ?? this.sections[0];
    const target = this.at(Math.max(section.address, Math.min(Number(address), section.address + section.size - 1)));
    this.point({ offset, type: Dynamic.word, addend: this.bias + address - target }, target);
  }

  /** Applies the relocations that the file itself can satisfy, and gives back the rest. */
  private relocateOwn(): Relocation[] {
    const { file } = this;
    const imports: Relocation[] = [];
    for (const offset of this.packedRelocations()) this.pointWithin(offset, this.read(offset));
    for (const relocation of file.relocations()) {
      const { offset, type } = relocation;
      let { symbol } = relocation;
      const isSlot = type === Dynamic.data || type === Dynamic.jumpSlot;
      const isReference = isSlot || type === Dynamic.word || type === Dynamic.relative32;
      if (!isReference && type !== Dynamic.relative && type !== INDIRECT[file.mode]) continue;
      const addend = relocation.addend ?? (isSlot ? 0n : this.read(offset));
      if (type === INDIRECT[file.mode]) symbol = this.indirectFunction(Number(addend), symbol);
      if (isSlot || type === INDIRECT[file.mode] || (file.format === 'Mach-O' && symbol.kind === 'function')) {
        this.extents.push({ ...this.rangeOf(offset), name: `${sourceName(symbol.name)}@got`, kind: 'data' });
      }
      const variant = this.hasVariants(symbol) ? this.variants.known(symbol) : undefined;
      if (type === Dynamic.relative) this.pointWithin(offset, addend);
      else if (variant) this.point({ offset, type, addend: isReference ? addend : 0n }, this.at(variant.address));
      else if (isNull(symbol, file.mode)) this.point({ offset, type, addend }, 0n);
      else if (symbol.place === 'undefined' || symbol.kind === 'indirect') {
        imports.push({ offset, type, symbol, addend: isReference ? addend : 0n });
      } else if (symbol.section) this.point({ offset, type, addend }, this.at(symbol.address));
      else this.point({ offset, type, addend: addend + BigInt(symbol.address) }, 0n);
    }
    return imports;
  }

  /** A `target` of 0 stays where it is. */
  private point({ offset, type, addend = 0n }: Omit<Relocation, 'symbol'>, target: bigint): void {
    const address = this.at(offset);
    const from = type === Dynamic.relative32 ? address : undefined;
    const size = from === undefined ? this.file.wordSize : 4;
    new Cursor(bytesAt(this.memory, this.rangeOf(offset, size)))
      .take(size)
      .set(bytesOf(target + addend - (from ?? 0n), size));
    if (from !== undefined) this.references.push({ address, size, target, from });
    else if (target !== 0n) this.references.push({ address, size, target });
  }

  /** Our helpers stand in for the C library's indirect functions. */
  private hasVariants({ kind, section, name }: ElfSymbol): boolean {
    return kind === 'indirect' && section !== undefined && !this.image.helperText(name);
  }

  /** The function that a resolver is for, under its shortest name. */
  private indirectFunction(resolver: number, blank: ElfSymbol): ElfSymbol {
    const names = this.file.symbols.filter(({ kind, address }) => kind === 'indirect' && address === resolver);
    const [shortest] = names.sort((a, b) => Number(a.weak) - Number(b.weak) || a.name.length - b.name.length);
    const section = this.sections.findLast(({ address }) => address <= resolver);
    return (
      shortest ?? {
        ...blank,
        place: 'section',
        section,
        address: resolver,
        kind: 'indirect',
        name: `an indirect function at ${resolver.toString(16)}`,
      }
    );
  }

  /** SHT_RELR: an even word is an address, and an odd one a bitmap of the words that follow it. */
  private packedRelocations(): number[] {
    const { wordSize, mode } = this.file;
    const offsets: number[] = [];
    for (const { bytes } of this.sections.filter(({ type }) => type === SectionType.relr)) {
      for (let at = 0, next = 0; at + wordSize <= bytes.length; at += wordSize) {
        const word = littleEndian(bytes, at, wordSize);
        if (word & 1n) {
          for (let bit = 1; bit < mode; bit++, next += wordSize) if ((word >> BigInt(bit)) & 1n) offsets.push(next);
        } else {
          offsets.push(Number(word));
          next = Number(word) + wordSize;
        }
      }
    }
    return offsets;
  }

  /** Each PLT entry, named after the GOT slot that it jumps through. */
  private stubsOf({ address, bytes, stubSize = 8 }: Section): Extent[] {
    const slots = new Map(this.extents.map(({ start, name }) => [start, name]));
    const stubs: Extent[] = [];
    for (let at = 0; at < bytes.length; at += stubSize) {
      const jump = /^(f30f1ef[ab])?(f2)?ff(25|a3)(?=.{8})/.exec(
        Buffer.from(bytes.subarray(at, at + 16)).toString('hex'),
      );
      if (!jump) continue;
      const length = jump[0].length / 2 + 4;
      const range = this.rangeOf(address + at, length);
      const base = this.file.mode === 64 ? range.end : jump[3] === 'a3' ? (this.tableBase ?? 0n) : 0n;
      const slot = slots.get(base + new Cursor(bytes, at + length - 4).signed(4));
      stubs.push({ ...range, name: slot?.replace(/@got$/, '@plt') ?? '', kind: 'stub' });
    }
    return stubs;
  }

  private bind(relocation: Relocation, isUsed: (range: AddressRange) => boolean): void {
    const { image } = this;
    const { symbol, type, offset } = relocation;
    if (this.hasVariants(symbol) && isUsed(this.rangeOf(offset))) this.variants.ask(symbol);
    const isCalled = type === Dynamic.jumpSlot || type === Dynamic.relative32;
    if (isCalled || symbol.kind === 'function' || symbol.kind === 'indirect' || image.helperText(symbol.name)) {
      this.point(relocation, image.importFunction(symbol.name, demangle(symbol.name).text));
    } else if (isUsed(this.rangeOf(offset))) this.point(relocation, image.importVariable(sourceName(symbol.name)));
    else {
      image.externals.set(EXTERNAL_DATA_ORIGIN, 'a variable of another library');
      this.point({ ...relocation, addend: EXTERNAL_DATA_ORIGIN }, 0n);
    }
  }

  /** Copies into the image all the sections, or what is needed of a large file, and gives the ranges of the data. */
  private load(traced: Trace, isUsed: (range: AddressRange) => boolean): Map<Section, AddressRange[]> {
    const { image, sections } = this;
    const isSmall = sections.reduce((total, { size }) => total + size, 0) <= WHOLE_FILE_BYTES;
    const loaded = new Map<Section, AddressRange[]>();
    const code: AddressRange[] = [];
    for (const section of sections) {
      const whole = this.rangeOf(section.address, section.size);
      // Strings and jump tables have no symbol, so there is no telling where they end.
      const hasNamelessUse = (): boolean => [...traced.references].some((address) => contains(whole, address));
      const isWhole = isSmall || (!section.executable && (section.size < 0x10_0000 ? isUsed(whole) : hasNamelessUse()));
      const ranges = isWhole ? [whole] : [...traced.reached].filter(({ start }) => contains(whole, start));
      for (const range of ranges) {
        const contents = bytesAt(this.memory, range);
        image.add(
          range.start,
          Number(range.end - range.start),
          contents,
          traitsOf({ ...section, merged: undefined }, [], range.start),
        );
        if (section.executable) code.push({ start: range.start, end: range.end });
      }
      loaded.set(section, ranges);
    }
    this.addCode(code);
    return loaded;
  }

  /** Ends each range of code with a `hlt`, where the next byte is free. */
  private addCode(ranges: readonly AddressRange[]): void {
    const { image } = this;
    const segments = new Map(image.segments.map((segment) => [segment.address, segment]));
    for (const { start, end } of ranges) {
      const segment = segments.get(start) as Segment;
      const hasRoom = !segments.has(end);
      if (hasRoom) segment.bytes = Buffer.concat([segment.bytes, Uint8Array.of(HLT)]);
      image.code.push({ start, end: hasRoom ? end + 1n : end });
    }
  }
}
