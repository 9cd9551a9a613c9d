// Moves our slots in and out of Unicorn's registers, all in one call.
import { Concrete, constant } from '../../../core/bits/concrete.js';
import * as slots from '../../../core/slots.js';
import type { Mode } from '../../../core/source.js';
import type { MachineState } from '../../machine-state.js';
import { check, type Pointer, type Unicorn } from './library.js';

/** From `uc_x86_reg`. */
const ID = {
  legacy: { 64: [35, 38, 40, 37, 44, 36, 43, 39], 32: [19, 22, 24, 21, 30, 20, 29, 23] },
  r8: 106,
  eflags: 25,
  fp0: 82,
  xmm0: 122,
  fpsw: 31,
  fpcw: 246,
  fptag: 247,
  mxcsr: 249,
  fsBase: 250,
  gsBase: 251,
} as const;

const SYSTEM_BITS = ~0xcd5n;
const CELL = 16;
const EMPTY_TAG = 3;

/** One of Unicorn's registers. They are read back in order, so TOP is known before those that depend on it. */
interface Binding {
  id: number;
  get(state: MachineState): bigint;
  set(state: MachineState, value: bigint): void;
}

function whole(id: number, slot: slots.Slot): Binding {
  return {
    id,
    get: (state) => state.get(slot).value,
    set: (state, value) => state.set(slot, constant(slot.width, value)),
  };
}

/** No instruction that Unicorn is trusted with touches an upper half. */
function lowerHalf(slot: slots.Slot, index: number): Binding {
  return {
    ...whole(ID.xmm0 + index, slot),
    set: (state, value) => state.set(slot, state.get(slot).insert(0, new Concrete(128, value))),
  };
}

/** Unicorn numbers the x87 registers physically, and we from the top of the stack. */
function stackIndex(state: MachineState, physical: number): number {
  return (physical - (Number(state.get(slots.FSW).value) >> 11)) & 7;
}

function physicalRegister(physical: number): Binding {
  return {
    id: ID.fp0 + physical,
    get: (state) => state.get(slots.STS[stackIndex(state, physical)]).value,
    set: (state, value) => state.set(slots.STS[stackIndex(state, physical)], constant(80, value)),
  };
}

const EIGHT = [0, 1, 2, 3, 4, 5, 6, 7];

const TAGS: Binding = {
  id: ID.fptag,
  get(state): bigint {
    const inUse = Number(state.get(slots.X87_IN_USE).value);
    return BigInt(
      EIGHT.reduce((tags, i) => ((inUse >> stackIndex(state, i)) & 1 ? tags : tags | (EMPTY_TAG << (2 * i))), 0),
    );
  },
  set(state, tags): void {
    const inUse = EIGHT.filter((i) => ((Number(tags) >> (2 * i)) & 3) !== EMPTY_TAG);
    state.set(
      slots.X87_IN_USE,
      constant(
        8,
        inUse.reduce((bits, i) => bits | (1 << stackIndex(state, i)), 0),
      ),
    );
  },
};

const FLAGS: Binding = {
  id: ID.eflags,
  get: (state) =>
    slots.FLAG_NAMES.reduce(
      (rflags, name) => (state.get(slots.FLAGS[name]).value ? rflags | (1n << BigInt(slots.FLAG_BITS[name])) : rflags),
      state.get(slots.SYSTEM_FLAGS).value & SYSTEM_BITS,
    ),
  set(state, value): void {
    for (const name of slots.FLAG_NAMES)
      state.set(slots.FLAGS[name], constant(1, value >> BigInt(slots.FLAG_BITS[name])));
  },
};

function bindingsFor(mode: Mode): Binding[] {
  const count = mode === 64 ? 16 : 8;
  return [
    ...slots.GPRS.slice(0, count).map((slot, i) => whole(ID.legacy[mode][i] ?? ID.r8 + i - 8, slot)),
    FLAGS,
    ...slots.YMMS.slice(0, count).map(lowerHalf),
    whole(ID.mxcsr, slots.MXCSR),
    ...(mode === 64 ? [whole(ID.fsBase, slots.FS_BASE), whole(ID.gsBase, slots.GS_BASE)] : []),
    whole(ID.fpcw, slots.FCW),
    whole(ID.fpsw, slots.FSW),
    TAGS,
    ...EIGHT.map(physicalRegister),
  ];
}

export class RegisterFile {
  private readonly bindings: Binding[];
  private readonly ids: Pointer;
  private readonly pointers: Pointer;
  private readonly cells: BigUint64Array;
  private readonly words: Int32Array;
  private readonly written: Int32Array;

  constructor(
    private readonly unicorn: Unicorn,
    mode: Mode,
  ) {
    this.bindings = bindingsFor(mode);
    const { length } = this.bindings;
    const [ids, pointers, cells] = [4, 8, CELL].map((size) => unicorn.allocate(size * length));
    new Int32Array(ids.buffer).set(this.bindings.map(({ id }) => id));
    new BigUint64Array(pointers.buffer).set(this.bindings.map((_, i) => cells.pointer + BigInt(CELL * i)));
    [this.ids, this.pointers] = [ids.pointer, pointers.pointer];
    [this.cells, this.words] = [new BigUint64Array(cells.buffer), new Int32Array(cells.buffer)];
    this.written = this.words.slice();
  }

  write(engine: Pointer, state: MachineState): void {
    const { bindings, cells, words } = this;
    words.fill(0);
    bindings.forEach((binding, i) => {
      const value = binding.get(state);
      if (value !== 0n) [cells[2 * i], cells[2 * i + 1]] = [value, value >> 64n];
    });
    this.written.set(words);
    check(this.unicorn.writeRegisters(engine, this.ids, this.pointers, bindings.length), 'writing registers');
  }

  /** Brings the state that was last written up to date. */
  readInto(engine: Pointer, state: MachineState): void {
    const { bindings, cells, words, written } = this;
    check(this.unicorn.readRegisters(engine, this.ids, this.pointers, bindings.length), 'reading registers');
    let topMayHaveMoved = false;
    bindings.forEach((binding, i) => {
      let changed = topMayHaveMoved;
      for (let word = 4 * i; word < 4 * i + 4; word++) changed ||= words[word] !== written[word];
      if (changed) binding.set(state, cells[2 * i] | (cells[2 * i + 1] << 64n));
      topMayHaveMoved ||= changed && binding.id === ID.fpsw;
    });
  }
}
