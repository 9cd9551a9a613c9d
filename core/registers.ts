import type { Bits } from './bits/bits.js';
import { pick } from './bits/combine.js';
import * as slots from './slots.js';
import type { Mode } from './source.js';
import type { StartState, State } from './state.js';

interface RegisterBase {
  readonly name: string;
  readonly width: number;
  /** False for registers that 32-bit code does not have. */
  readonly in32: boolean;
}

/** Some or all of one slot, or for `zmm0` to `zmm15` all of two. */
export interface SlotRegister extends RegisterBase {
  readonly kind: 'gpr' | 'flag' | 'vector' | 'mask' | 'x87' | 'control';
  /** The register's number within its kind: 1 for `ch`, `xmm1` and `st1`. */
  readonly index: number;
  readonly slot: slots.Slot;
  readonly offset: number;
  /** Where the bits above `slot` are. */
  readonly high?: slots.Slot;
}

/** A name for state that is spread over several slots. */
export interface CompositeRegister extends RegisterBase {
  readonly kind: 'mmx' | 'rflags';
  readonly index: number;
}

export type Register = SlotRegister | CompositeRegister;

function part(kind: SlotRegister['kind'], slot: slots.Slot, index: number, name: string, width: number): SlotRegister {
  return { kind, name, width, index, slot, offset: 0, in32: kind === 'flag' || index < 8 };
}

function partsOfGpr(slot: slots.Slot, index: number): SlotRegister[] {
  const sized = (name: string, width: number): SlotRegister => part('gpr', slot, index, name, width);
  const whole = { ...sized(slot.name, 64), in32: false };
  if (index >= 8) return [whole, sized(`${slot.name}d`, 32), sized(`${slot.name}w`, 16), sized(`${slot.name}b`, 8)];
  const word = slot.name.slice(1);
  const bytes =
    index < 4
      ? [sized(`${word[0]}l`, 8), { ...sized(`${word[0]}h`, 8), offset: 8 }]
      : [{ ...sized(`${word}l`, 8), in32: false }];
  return [whole, sized(`e${word}`, 32), sized(word, 16), ...bytes];
}

const VECTORS = [...slots.YMMS, ...slots.UPPER_ZMMS];

const all: Register[] = [
  ...slots.GPRS.flatMap(partsOfGpr),
  ...slots.FLAG_NAMES.map((name, i) => part('flag', slots.FLAGS[name], i, name, 1)),
  { kind: 'rflags', name: 'rflags', width: 64, index: 0, in32: true },
  { kind: 'rflags', name: 'eflags', width: 32, index: 0, in32: true },
  ...VECTORS.map((slot, i) => part('vector', slot, i, `xmm${i}`, 128)),
  ...VECTORS.map((slot, i) => part('vector', slot, i, `ymm${i}`, 256)),
  ...VECTORS.map((slot, i) => ({ ...part('vector', slot, i, `zmm${i}`, 512), high: slots.ZMM_HIGHS.at(i) })),
  ...slots.OPMASKS.map((slot, i) => part('mask', slot, i, slot.name, 64)),
  ...slots.STS.map((slot, i) => part('x87', slot, i, slot.name, 80)),
  ...slots.STS.map((_, i): Register => ({ kind: 'mmx', name: `mm${i}`, width: 64, index: i, in32: true })),
  ...[slots.MXCSR, slots.FCW, slots.FSW, slots.FS_BASE, slots.GS_BASE].map((slot) =>
    part('control', slot, 0, slot.name, slot.width),
  ),
];

/** Every register and flag that a spec can name, in lower case. */
export const REGISTERS: ReadonlyMap<string, Register> = new Map(all.map((register) => [register.name, register]));

const gprsByWidth = new Map<number, SlotRegister[]>(
  [8, 16, 32, 64].map((width) => [
    width,
    all.filter((r): r is SlotRegister => r.kind === 'gpr' && r.width === width && r.offset === 0),
  ]),
);

/** The low `width` bits of a general register: `gpr(RAX, 16)` is `ax`. */
export function gpr(slot: slots.Slot, width: number): SlotRegister {
  return (gprsByWidth.get(width) as SlotRegister[])[slot.index];
}

export function existsIn(register: Register, mode: Mode): boolean {
  return mode === 64 || register.in32;
}

/** Whether only a CPU with AVX-512 has the register. */
export function isAvx512Register(register: Register): boolean {
  return 'slot' in register && slots.isAvx512Slot(register.high ?? register.slot);
}

export function slotsUnder({ slot, high }: SlotRegister): slots.Slot[] {
  return high ? [slot, high] : [slot];
}

type SlotReader = Pick<State, 'get'>;

export function topOfStack(state: SlotReader): Bits {
  return state.get(slots.FSW).extract(11, 3);
}

export function readRegister(state: SlotReader, register: Register): Bits {
  if ('slot' in register) {
    const { slot, high, offset, width } = register;
    return high ? state.get(high).concat(state.get(slot)) : state.get(slot).extract(offset, width);
  }
  if (register.kind === 'mmx') {
    const stack = slots.STS.map((slot) => state.get(slot).low(64));
    return pick(stack, topOfStack(state).neg().add(register.index));
  }
  return slots.FLAG_NAMES.reduce(
    (rflags, name) => rflags.insert(slots.FLAG_BITS[name], state.get(slots.FLAGS[name])),
    state.get(slots.SYSTEM_FLAGS).low(register.width),
  );
}

/** Sets just the register's own bits, as `given` does. An instruction's write can do more; see `Machine.write`. */
export function assignRegister(state: Pick<StartState, 'get' | 'set'>, register: Register, value: Bits): void {
  if ('slot' in register && register.high) {
    state.set(register.slot, value.low(register.slot.width));
    state.set(register.high, value.high(register.high.width));
  } else if ('slot' in register) {
    state.set(register.slot, state.get(register.slot).insert(register.offset, value));
  } else if (register.kind === 'mmx') {
    const place = topOfStack(state).neg().add(register.index);
    slots.STS.forEach((slot, i) => {
      state.set(slot, place.eq(i).select(state.get(slot).insert(0, value), state.get(slot)));
    });
  } else {
    for (const name of slots.FLAG_NAMES) state.set(slots.FLAGS[name], value.bit(slots.FLAG_BITS[name]));
  }
}
