import type { Bits } from '../core/bits/bits.js';
import { Concrete, constant } from '../core/bits/concrete.js';
import { RETURN_ADDRESS, STACK, stackAround } from '../core/layout.js';
import type { Program } from '../core/program.js';
import { RSP, SLOTS, type Slot } from '../core/slots.js';
import type { Mode } from '../core/source.js';
import type { EndState, StartState } from '../core/state.js';
import { Memory } from './memory.js';

const INITIAL: readonly Concrete[] = SLOTS.map((slot) => new Concrete(slot.width, slot.initial));
export const NOTHING_UNDEFINED: readonly Concrete[] = SLOTS.map((slot) => new Concrete(slot.width, 0n));

/** Copied for each run, so that runs which leave the stack alone share its page. */
const blanks: Partial<Record<Mode, MachineState>> = {};

/** How a run is called, where that is not as in `core/layout.ts`. */
export interface Call {
  /** The stack is mapped around it. */
  stackPointer?: bigint;
  returnAddress?: bigint;
}

function blankState(mode: Mode, { stackPointer, returnAddress = RETURN_ADDRESS }: Call): MachineState {
  const stack = stackPointer === undefined ? STACK[mode] : stackAround(stackPointer, mode);
  const state = new MachineState(new Memory(stack), undefined, undefined, returnAddress);
  state.memory.write(stack.pointer, constant(mode, returnAddress));
  state.set(RSP, constant(64, stack.pointer));
  return state;
}

/** Registers and memory as numbers: what every engine starts from and gives back. */
export class MachineState implements StartState, EndState {
  constructor(
    readonly memory: Memory,
    /** By `Slot.index`. */
    readonly values: Concrete[] = INITIAL.slice(),
    readonly undefinedMasks: Concrete[] = NOTHING_UNDEFINED.slice(),
    /** Arriving here ends a run. */
    readonly returnAddress: bigint = RETURN_ADDRESS,
  ) {}

  /** The program loaded, a stack with the return address on it, and every register at its default. */
  static atEntry(program: Program, call?: Call): MachineState {
    const { mode } = program;
    blanks[mode] ??= blankState(mode, {});
    const state = call ? blankState(mode, call) : blanks[mode].copy();
    for (const { address, bytes } of program.segments) state.memory.writeBytes(address, bytes);
    return state;
  }

  copy(): MachineState {
    return new MachineState(this.memory.copy(), this.values.slice(), this.undefinedMasks.slice(), this.returnAddress);
  }

  /** A copy of the registers alone. */
  withSameMemory(): MachineState {
    return new MachineState(this.memory, this.values.slice(), this.undefinedMasks.slice(), this.returnAddress);
  }

  get(slot: Slot): Concrete {
    return this.values[slot.index];
  }

  set(slot: Slot, value: Bits): void {
    this.values[slot.index] = value as Concrete;
  }

  leftUndefined(slot: Slot): Concrete {
    return this.undefinedMasks[slot.index];
  }

  load(address: Bits, size: number): Concrete {
    const { value, unknown, source } = address as Concrete;
    if (unknown === 0n) return this.memory.read(value, size);
    return new Concrete(size * 8, 0n, constant(size * 8, -1).value, source);
  }

  store(address: Bits, value: Bits): void {
    this.memory.write((address as Concrete).value, value as Concrete);
  }

  pin(address: Bits, bytes: Uint8Array): void {
    this.memory.share((address as Concrete).value, bytes);
  }
}
