// One input, as plain bytes that are overwritten by the next. Addresses are numbers, which hold all of user space.
import { littleEndian } from '../../core/bytes.js';
import { PAGE_SIZE, STACK } from '../../core/layout.js';
import type { Slot } from '../../core/slots.js';
import type { Mode } from '../../core/source.js';
import { growTo } from '../../core/wasm/binary.js';
import { bytesOfSlot, FRAME_BYTES, HOMES } from '../../emulator/engines/builtin/compiler/layout.js';
import type { Buffer, Claim } from '../claim.js';
import { freeSlots, freeWidth } from '../start.js';

/** A free value: an argument, or what a slot starts with. */
export interface Variable {
  /** Where it is on the board, and how many bytes it has there. */
  at: number;
  size: number;
  width: number;
  isFloat: boolean;
  slot?: Slot;
}

/** Memory that an input has a say in. */
export interface Region {
  address: number;
  bytes: Uint8Array;
}

/** What one input keeps in a region: a buffer, a global, or junk below the stack pointer. */
export interface Placed {
  region: Region;
  /** Of the first row. It is 0 for a null pointer, which has no rows. */
  address: number;
  rows: number;
  /** In bytes, as is `stride`. */
  size: number;
  stride: number;
  /** From the lowest byte that may be touched to just past the highest. */
  from: number;
  to: number;
  access: 'read' | 'write' | 'both' | 'scratch';
  overread: number | 'page';
  /** Made by `contentsOf`. */
  view?: Uint8Array;
}

/** One of the claim's buffers, or else memory that is made up around a pointer, of which `lead` bytes lie before it. */
export type Declared = Buffer & { lead?: number };

export interface Snapshot {
  values: Uint8Array;
  placed: readonly Placed[];
  contents: Uint8Array[];
}

/** The bytes that a frame takes on the board. */
export const FRAME = 16 * Math.ceil(FRAME_BYTES / 16);
const STACK_JUNK = 256;
const LEAD = 64;
const BOARD_SPARE = 1 << 16;

export function wholeRegion(region: Region, access: Placed['access']): Placed {
  const { address, bytes } = region;
  return {
    region,
    address,
    rows: 1,
    size: bytes.length,
    stride: 0,
    from: address,
    to: address + bytes.length,
    access,
    overread: 0,
    view: bytes,
  };
}

/** From `from` to `to`. */
export function contentsOf(placed: Placed): Uint8Array {
  const { region, from, to } = placed;
  placed.view ??= region.bytes.subarray(from - region.address, to - region.address);
  return placed.view;
}

/** The bytes of a buffer that may be read, or written, in as few ranges as will do. */
export function eachRange(
  placed: Placed,
  access: 'read' | 'write',
  visit: (address: number, length: number) => void,
): void {
  const { address, rows, size, stride } = placed;
  if (rows === 0 || (access === 'write' && placed.access === 'read')) return;
  const overread = access === 'read' ? placed.overread : 0;
  const [step, lowest] = [Math.abs(stride), address + Math.min(0, stride * (rows - 1))];
  const [count, length] = step <= size ? [1, size + step * (rows - 1)] : [rows, size];
  for (let row = 0, at = lowest; row < count; row++, at += step) {
    if (overread !== 'page') visit(at, length + overread);
    else if (length > 0) visit(at - (at % PAGE_SIZE), PAGE_SIZE * Math.ceil(((at % PAGE_SIZE) + length) / PAGE_SIZE));
  }
}

function madeUp(pointer: number | Slot, count: number): Declared {
  const [same, overlap] = [[], [...Array(count).keys()]];
  const shape = (): never => {
    throw new Error('a buffer that is made up has its size in the draft');
  };
  return {
    name: '',
    pointer,
    elementSize: 1,
    alignment: 1,
    access: 'both',
    shape,
    same,
    overlap,
    overread: 0,
    optional: false,
    lead: LEAD,
  };
}

export function bytesAt({ region, address, size }: Placed): Uint8Array {
  return region.bytes.subarray(address - region.address, address - region.address + size);
}

export class Draft {
  /** The board holds the free slots as a frame, the arguments, each side's first and last frames, and formulas' results. */
  readonly board = new WebAssembly.Memory({ initial: 0 });
  readonly bytes: Uint8Array;
  readonly cells: Int32Array;
  readonly words: BigUint64Array;
  readonly args: Variable[];
  readonly slots: Variable[];
  readonly buffers: readonly Declared[];
  /** Where buffers are made up: how many elements of any size they have room for. */
  readonly room: Variable | undefined;
  /** By buffer. */
  readonly pointers: Variable[];
  readonly homes: Region[] = [];
  /** By side. */
  readonly starts: number[];
  readonly ends: number[];
  readonly mode: Mode;
  /** The buffers, in order, and then the globals and the stack. */
  placed: readonly Placed[] = [];
  readonly fixed: Placed[];
  private readonly valuesEnd: number;
  private readonly free = { 32: new Set(freeSlots(32)), 64: new Set(freeSlots(64)) };
  private used = FRAME;

  /** Without buffers, `pointers` are those of the arguments and then the free slots that the code follows. */
  constructor(
    readonly claim: Claim,
    pointers: readonly number[],
  ) {
    const modes = claim.sides.map(({ program }) => program.mode);
    this.mode = modes.includes(32) ? 32 : 64;
    const widest = modes.includes(64) ? 64 : 32;
    this.slots = freeSlots(widest).map((slot) => {
      return { at: HOMES[slot.index], size: bytesOfSlot(slot), width: freeWidth(slot, widest), isFloat: false, slot };
    });
    this.args = claim.args.map(({ width, float }) => {
      const size = 8 * Math.ceil(width / 64);
      return { at: this.reserve(size), size, width, isFloat: float };
    });
    const loose = claim.buffers ? [] : pointers.map((index) => this.slots[index - this.args.length]?.slot ?? index);
    this.room = loose.length > 0 ? { at: this.reserve(8), size: 8, width: 64, isFloat: false } : undefined;
    this.buffers = claim.buffers ?? loose.map((pointer) => madeUp(pointer, loose.length));
    this.valuesEnd = this.used;
    [this.starts, this.ends] = [0, 1].map(() => modes.map(() => this.reserve(FRAME)));
    growTo(this.board, 4 * this.used + BOARD_SPARE);
    const { buffer } = this.board;
    [this.bytes, this.cells, this.words] = [new Uint8Array(buffer), new Int32Array(buffer), new BigUint64Array(buffer)];
    this.pointers = this.buffers.map(({ pointer }) =>
      typeof pointer === 'number' ? this.args[pointer] : (this.slots.find(({ slot }) => slot === pointer) as Variable),
    );
    const globals = new Map(
      claim.sides.flatMap(({ program }) => program.globals.map((each) => [each.start, each] as const)),
    );
    const regionAt = (address: bigint, size: number): Region => ({
      address: Number(address),
      bytes: new Uint8Array(size),
    });
    this.fixed = [...globals.values()].map(({ start, end }) =>
      wholeRegion(regionAt(start, Number(end - start)), 'both'),
    );
    if (widest === this.mode)
      this.fixed.push(wholeRegion(regionAt(STACK[widest].pointer - BigInt(STACK_JUNK), STACK_JUNK), 'scratch'));
  }

  /** Gives a buffer room for `capacity` bytes, with a page to spare. In 64-bit mode a truncated pointer misses it. */
  house(index: number, capacity: number): void {
    const address = this.mode === 64 ? 2 ** 36 * (index + 1) + 0x10_0000 : 0x1000_0000 + 0x400_0000 * index;
    this.homes[index] = { address, bytes: new Uint8Array(PAGE_SIZE * Math.ceil(capacity / PAGE_SIZE + 1)) };
  }

  homeOf(address: number, size: number): Region | undefined {
    for (const home of this.homes)
      if (address >= home.address && address + size <= home.address + home.bytes.length) return home;
    return undefined;
  }

  isFree(slot: Slot, mode: Mode): boolean {
    return this.free[mode].has(slot);
  }

  /** Room on the board. */
  reserve(size: number): number {
    const at = this.used;
    this.used += 16 * Math.ceil(size / 16);
    if (this.bytes && this.used > this.bytes.length) throw new RangeError('the board is full');
    return at;
  }

  /** A signed word of the board. */
  numberAt(at: number): number {
    return (this.cells[at / 4] >>> 0) + this.cells[at / 4 + 1] * 2 ** 32;
  }

  setNumber({ at, size }: Variable, value: number): void {
    this.cells[at / 4] = value;
    if (size > 4) this.cells[at / 4 + 1] = Math.floor(value / 2 ** 32);
  }

  valueOf({ at, size, width }: Variable): bigint {
    return BigInt.asUintN(width, size === 8 ? this.words[at / 8] : littleEndian(this.bytes, at, size));
  }

  setValue({ at, size, width }: Variable, value: bigint): void {
    for (let done = 0, rest = BigInt.asUintN(width, value); done < size; done += 4, rest >>= 32n) {
      this.cells[(at + done) / 4] = Number(rest & 0xffff_ffffn);
    }
  }

  save(): Snapshot {
    const { placed } = this;
    return {
      values: this.bytes.slice(0, this.valuesEnd),
      placed,
      contents: placed.map((each) => contentsOf(each).slice()),
    };
  }

  restore({ values, placed, contents }: Snapshot): void {
    this.bytes.set(values);
    this.placed = placed;
    for (const [i, each] of placed.entries()) contentsOf(each).set(contents[i]);
  }
}
