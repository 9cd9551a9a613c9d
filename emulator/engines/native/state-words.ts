// Registers to and from the words of the monitor's state.
import { Concrete, FALSE, TRUE } from '../../../core/bits/concrete.js';
import { maskOf } from '../../../core/bits/operations.js';
import * as slots from '../../../core/slots.js';
import * as protocol from './protocol.js';

const CONTEXT_ORDER = 'r8 r9 r10 r11 r12 r13 r14 r15 rdi rsi rbp rbx rdx rax rcx rsp'.split(' ');
/** The control word, the status word, and a bit for each physical register in use. */
const X87_CONTROL = 0;
const MXCSR = 24;
const RFLAGS = protocol.CONTEXT + protocol.CONTEXT_RFLAGS;
/** The CPU sets this in the flags that it saves for a fault. */
const RESUME_FLAG = 0x1_0000;

const FLAG_PLACES = slots.FLAG_NAMES.map((name) => ({ index: slots.FLAGS[name].index, bit: slots.FLAG_BITS[name] }));
const MODELLED_FLAGS = FLAG_PLACES.reduce((mask, { bit }) => mask | (1 << bit), 0);

/** A slot that is stored as it is, with the offsets of its words, lowest first. */
interface Field {
  slot: slots.Slot;
  offsets: number[];
}

const BASIC_FIELDS: readonly Field[] = [
  ...slots.GPRS.map((slot) => ({ slot, offsets: [protocol.CONTEXT + 8 * CONTEXT_ORDER.indexOf(slot.name)] })),
  ...slots.YMMS.map((slot, i) => {
    const [low, high] = [160 + 16 * i, protocol.XSAVE_UPPER_HALVES + 16 * i];
    return { slot, offsets: [low, low + 8, high, high + 8] };
  }),
  ...slots.STS.map((slot, i) => ({ slot, offsets: [32 + 16 * i, 40 + 16 * i] })),
  { slot: slots.FS_BASE, offsets: [protocol.STATE_FS_BASE] },
  { slot: slots.GS_BASE, offsets: [protocol.STATE_GS_BASE] },
];

/** Where the slots are in the state, on one CPU. */
export interface StateLayout {
  readonly fields: readonly Field[];
  readonly pieces: ReadonlyMap<number, { slot: slots.Slot; shift: bigint }>;
}

/** `avx512` has the offsets of XSAVE's components 5, 6 and 7, if the CPU has them. */
export function stateLayout(avx512: readonly number[] = []): StateLayout {
  const components = [slots.OPMASKS, slots.ZMM_HIGHS, slots.UPPER_ZMMS];
  const added = avx512.flatMap((start, component) =>
    components[component].map((slot, i) => {
      const length = slot.width / 64;
      return { slot, offsets: Array.from({ length }, (_, word) => start + 8 * (i * length + word)) };
    }),
  );
  const fields = [...BASIC_FIELDS, ...added];
  const pieces = fields.flatMap(({ slot, offsets }) =>
    offsets.map((offset, i) => [offset, { slot, shift: BigInt(64 * i) }] as const),
  );
  return { fields, pieces: new Map(pieces) };
}

export function holdsAvx512State(values: readonly Concrete[]): boolean {
  return slots.AVX512_SLOTS.some(({ index }) => values[index].value !== 0n);
}

export interface WordWriter {
  word(offset: number, value: bigint): void;
  halves(offset: number, low: number, high: number): void;
}

function rotateByte(byte: number, left: number): number {
  return ((byte << left) | (byte >> (8 - left))) & 0xff;
}

function topOf(fsw: number): number {
  return (fsw >> 11) & 7;
}

/** `held` is what the monitor has. The wide registers that it has right are left out. */
export function writeWords(
  writer: WordWriter,
  { fields }: StateLayout,
  values: readonly Concrete[],
  held: Concrete[],
): void {
  let headerIsStale = held.length === 0;
  for (const { slot, offsets } of fields) {
    const value = values[slot.index];
    if (held[slot.index] === value) continue;
    held[slot.index] = value;
    headerIsStale ||= slots.isAvx512Slot(slot);
    for (let i = 0, rest = value.value; i < offsets.length; i++, rest >>= 64n) writer.word(offsets[i], rest);
  }
  if (headerIsStale) {
    writer.halves(
      protocol.XSAVE_HEADER,
      holdsAvx512State(values) ? protocol.ALL_COMPONENTS : protocol.BASIC_COMPONENTS,
      0,
    );
  }
  const numberIn = ({ index }: slots.Slot): number => Number(values[index].value);
  let rflags = numberIn(slots.SYSTEM_FLAGS);
  for (const { index, bit } of FLAG_PLACES) if (values[index].value !== 0n) rflags |= 1 << bit;
  const fsw = numberIn(slots.FSW);
  writer.halves(RFLAGS, rflags, 0);
  writer.halves(X87_CONTROL, numberIn(slots.FCW) | (fsw << 16), rotateByte(numberIn(slots.X87_IN_USE), topOf(fsw)));
  writer.halves(MXCSR, numberIn(slots.MXCSR), 0);
}

/** Takes in the word of the state at `offset`, whose new value is in `view` at `at`. */
export function applyWord(
  { pieces }: StateLayout,
  values: Concrete[],
  offset: number,
  view: DataView,
  at: number,
): void {
  const piece = pieces.get(offset);
  if (piece) {
    const { index, width } = piece.slot;
    const word = view.getBigUint64(at, true);
    const merged = width === 64 ? word : (values[index].value & ~(maskOf(64) << piece.shift)) | (word << piece.shift);
    values[index] = new Concrete(width, width === 80 ? merged & maskOf(80) : merged);
  } else if (offset === RFLAGS) {
    const rflags = view.getUint32(at, true);
    for (const { index, bit } of FLAG_PLACES) values[index] = (rflags >> bit) & 1 ? TRUE : FALSE;
    update(values, slots.SYSTEM_FLAGS, rflags & ~MODELLED_FLAGS & ~RESUME_FLAG);
  } else if (offset === X87_CONTROL) {
    const fsw = view.getUint16(at + 2, true);
    update(values, slots.FCW, view.getUint16(at, true));
    update(values, slots.FSW, fsw);
    update(values, slots.X87_IN_USE, rotateByte(view.getUint8(at + 4), 8 - topOf(fsw)));
  } else if (offset === MXCSR) {
    update(values, slots.MXCSR, view.getUint32(at, true));
  }
}

function update(values: Concrete[], { index, width }: slots.Slot, value: number): void {
  if (Number(values[index].value) !== value) values[index] = new Concrete(width, BigInt(value));
}
