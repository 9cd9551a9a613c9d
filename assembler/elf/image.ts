import { hex } from '../../core/bytes.js';
import { InputError, type Position } from '../../core/diagnostic.js';
import { HLT, PAGE_SIZE, RETURN_ADDRESS, STACK } from '../../core/layout.js';
import { LIMITS } from '../../core/limits.js';
import type { AddressRange, Global, Linkage, Program, Reference, Section, Segment } from '../../core/program.js';
import type { Mode } from '../../core/source.js';
import { alignmentAt, alignUp, type GlobalLayout } from '../global-layout.js';
import { type BinaryFile, isForWindows } from './file.js';
import { HELPER_ROOM, helperCode, helperFor } from './helper-code.js';
import type { Traits } from './linkage.js';
import type { Extent } from './trace.js';

/** Code above this cannot reach the shared addresses with a 32-bit displacement. */
export const NEAR_LIMIT = 0x7000_0000n;

type Loaded = Pick<Program, 'mode' | 'segments' | 'code' | 'symbols' | 'externals' | 'globals' | 'linkage'>;

/** A program as it is being put together. */
export class Image {
  readonly segments: Segment[] = [];
  readonly code: AddressRange[] = [];
  readonly globals: Global[] = [];
  readonly externals = new Map<bigint, string>();
  readonly symbols = new Map<string, bigint>();
  readonly extents: Extent[] = [];
  readonly references: Reference[] = [];
  readonly blocks: AddressRange[] = [];
  /** What is said of each segment that is not all globals. */
  private readonly traits = new Map<bigint, Traits>();
  private readonly imports = new Map<string, bigint>();
  private readonly helpers: { name: string; bytes: Uint8Array }[] = [];
  private size = 0;
  readonly mode: Mode;

  /** `file` stands for the side in the layout. `next` is where the side's own code and data go. */
  constructor(
    readonly file: BinaryFile,
    private next: bigint,
    readonly layout: GlobalLayout,
    readonly at: Position,
  ) {
    this.mode = file.mode;
  }

  /** Loads `size` bytes: `contents`, then zeros. The result is the program's own copy. */
  add(address: bigint, size: number, contents?: Uint8Array, traits?: Traits): Uint8Array {
    this.size += size;
    if (this.size > LIMITS.programBytes) {
      const message = `the code and data are larger than the limit of ${LIMITS.programBytes >> 20} MiB`;
      throw new InputError('program-too-large', message, this.at);
    }
    const bytes = new Uint8Array(size);
    if (contents) bytes.set(contents.subarray(0, size));
    if (size > 0) this.segments.push({ address, bytes });
    if (size > 0 && traits) this.traits.set(address, traits);
    return bytes;
  }

  /** Loads code, and a `hlt` after it. */
  addCode(address: bigint, size: number, contents: Uint8Array | undefined, traits: Traits): Uint8Array {
    const bytes = this.add(address, size + 1, contents?.subarray(0, size), traits);
    bytes[size] = HLT;
    this.code.push({ start: address, end: address + BigInt(size + 1) });
    return bytes;
  }

  /** Room among this side's own code and data. */
  reserve(size: number, alignment: number): bigint {
    const address = alignUp(this.next, alignment);
    this.next = address + BigInt(size);
    return address;
  }

  /** Room at an address that every side with the same `key` shares, unless this side's code is too far away. */
  reserveShared(key: string, size: number, alignment: number): bigint {
    if (this.next >= NEAR_LIMIT) return this.reserve(size, alignment);
    return this.layout.constant(key, size, alignment, this.at).start;
  }

  helperText(symbol: string): string | undefined {
    return helperFor(symbol, this.mode, isForWindows(this.file));
  }

  /** The runtime helper of this name, or else a stand-in that it is an error to reach. */
  importFunction(symbol: string, name: string): bigint {
    return this.importOnce(symbol, () => {
      const text = this.helperText(symbol);
      const size = text ? HELPER_ROOM : 0;
      const start = this.reserveShared(`function ${symbol} ${text}`, size + 1, 16);
      const bytes = this.addCode(start, size, undefined, { writable: false, alignment: 1 });
      if (text) this.helpers.push({ name: symbol, bytes });
      else this.externals.set(start, name);
      this.extents.push({ start, end: start + 1n, name, kind: 'import' });
      return start;
    });
  }

  /** A variable that is declared and not defined: free like any other global, and zero in an example. */
  importVariable(name: string, alignment: number = 1): bigint {
    return this.importOnce(name, () => {
      const global = this.layout.declare(name, alignment, this.file, this.at);
      this.add(global.start, Number(global.end - global.start));
      this.globals.push({ ...global, declaredOnly: true });
      this.extents.push({ ...global, kind: 'data' });
      return global.start;
    });
  }

  async finish(placing: Pick<Linkage, 'placement' | 'rigid'>): Promise<Loaded> {
    const { mode, segments, code, symbols, externals, globals } = this;
    for (const { name, bytes } of this.helpers)
      bytes.fill(HLT).set(await helperCode(name, mode, isForWindows(this.file)));
    segments.sort((a, b) => Number(a.address - b.address));
    code.sort((a, b) => Number(a.start - b.start));
    this.checkPlacement();
    const { references, blocks } = this;
    const linkage = { sections: this.sections(), references, ...placing, ...(blocks.length > 0 ? { blocks } : {}) };
    return { mode, segments, code, symbols, externals, globals, linkage };
  }

  /** The segments, less the globals in them. */
  private sections(): Section[] {
    const globals = this.globals.toSorted((a, b) => Number(a.start - b.start));
    const sections: Section[] = [];
    for (const { address, bytes } of this.segments) {
      const traits = this.traits.get(address);
      if (!traits) continue;
      const limit = address + BigInt(bytes.length);
      const inside = globals.filter(({ start, end }) => start < limit && address < end);
      let start = address;
      for (const next of [...inside, { start: limit, end: limit }]) {
        const alignment = alignmentAt(Number(start), traits.alignment);
        const part = inside.length > 0 ? { writable: traits.writable } : traits;
        if (start < next.start) sections.push({ ...part, start, end: next.start, alignment });
        if (next.end > start) start = next.end;
      }
    }
    return sections;
  }

  /** The symbol that an address was imported for. */
  importedAt(address: bigint): string | undefined {
    return [...this.imports].find(([, start]) => start === address)?.[0];
  }

  private importOnce(name: string, place: () => bigint): bigint {
    const address = this.imports.get(name) ?? place();
    this.imports.set(name, address);
    this.symbols.set(name, address);
    return address;
  }

  private checkPlacement(): void {
    const taken = [STACK[this.mode], { start: RETURN_ADDRESS, end: RETURN_ADDRESS + BigInt(PAGE_SIZE) }];
    const top = this.mode === 32 ? 1n << 32n : 1n << 47n;
    let previousEnd = 0n;
    for (const { address, bytes } of this.segments) {
      const end = address + BigInt(bytes.length);
      if (address < previousEnd || end > top || taken.some((range) => address < range.end && range.start < end)) {
        const message = `the program cannot be loaded at ${hex(address)}: the address is taken or out of range`;
        throw new InputError('bad-origin', message, this.at, 'leave "origin" out, or choose another');
      }
      previousEnd = end;
    }
  }
}
