// The memory and the registers that a case starts from, before its operands are chosen.
import { Concrete, constant, FALSE, TRUE } from '../core/bits/concrete.js';
import { DEFAULT_ORIGIN, PAGE_SIZE, STACK } from '../core/layout.js';
import type { Program } from '../core/program.js';
import { rawProgram } from '../core/raw-program.js';
import * as slots from '../core/slots.js';
import type { Mode } from '../core/source.js';
import { hasFeature } from '../emulator/engines/native/host.js';
import { MachineState } from '../emulator/machine-state.js';
import type { Run } from '../emulator/run.js';
import type { Dice } from './dice.js';
import { float, ordinaryFloat } from './values.js';

/** Two pages with nothing mapped on either side. */
export const DATA = 0x2000_0000n;
export const DATA_SIZE: number = 2 * PAGE_SIZE;
export const UNMAPPED = 0x3000_0000n;
export const FIRST_NON_CANONICAL = 0x8000_0000_0000n;

/** The same in every case, since each pair costs the native engine a process. One is misaligned on purpose. */
export function segmentBase(segment: string, mode: Mode): bigint {
  if (segment === 'fs') return 0x0123_4040n;
  if (segment === 'gs') return mode === 64 ? 0x5555_0000_0008n : 0x5555_0008n;
  return 0n;
}

/** Noise in every register and byte, so that a write to the wrong place shows. */
export function noisyState(dice: Dice, mode: Mode): MachineState {
  const state = MachineState.atEntry(rawProgram(new Uint8Array(), mode));
  const noise = (size: number): Uint8Array =>
    new Uint8Array(Uint32Array.from({ length: size / 4 }, () => dice.word()).buffer);
  state.memory.writeBytes(DATA, noise(DATA_SIZE));
  state.memory.writeBytes(STACK[mode].pointer - 1024n, noise(1024));
  const count = mode === 64 ? 16 : 8;
  for (const slot of slots.GPRS.slice(0, count)) if (slot !== slots.RSP) put(state, slot, dice.uniform(mode));
  for (const slot of slots.YMMS.slice(0, count)) put(state, slot, dice.uniform(256));
  if (mode === 64 && hasFeature('AVX512F'))
    for (const slot of slots.AVX512_SLOTS) put(state, slot, dice.uniform(slot.width));
  for (const slot of slots.STS) put(state, slot, dice.percent(70) ? ordinaryFloat(dice, 80) : float(dice, 80));
  put(state, slots.FS_BASE, segmentBase('fs', mode));
  put(state, slots.GS_BASE, segmentBase('gs', mode));
  return state;
}

export function put(state: MachineState, slot: slots.Slot, value: bigint | number): void {
  state.set(slot, constant(slot.width, value));
}

/** Writes those bytes of the value that are in a mapped page other than the code's. */
export function poke(state: MachineState, address: bigint, width: number, value: bigint): void {
  const { memory } = state;
  if (address >> 12n === DEFAULT_ORIGIN >> 12n) return;
  if (address >> 12n < STACK[64].pointer >> 12n && address >= STACK[64].start) return;
  const unmapped = memory.firstUnmapped(address, width / 8);
  const size = unmapped === undefined ? width / 8 : Number(unmapped - address);
  if (size > 0) memory.write(address, new Concrete(size * 8, BigInt.asUintN(size * 8, value)));
}

/** Six exception bits: usually none or one, since a flag that is already set hides the one being raised. */
function fewExceptions(dice: Dice, chance: number): number {
  if (!dice.percent(chance)) return 0;
  return dice.pick([1 << dice.below(6), 1 << dice.below(6), dice.below(64), 63]);
}

export function mxcsrValue(dice: Dice, unmaskChance: number = 20): number {
  const modes = dice.percent(35)
    ? 0
    : (dice.below(4) << 13) | (dice.percent(35) ? 0x40 : 0) | (dice.percent(35) ? 0x8000 : 0);
  return modes | ((63 ^ fewExceptions(dice, unmaskChance)) << 7) | fewExceptions(dice, 15);
}

export function fcwValue(dice: Dice, unmaskChance: number = 25): number {
  const modes = dice.percent(35) ? 0x300 : (dice.pick([0, 2, 3]) << 8) | (dice.below(4) << 10) | (dice.below(2) << 12);
  return modes | 0x40 | (63 ^ fewExceptions(dice, unmaskChance));
}

/** The summary and busy bits are set exactly when an unmasked exception is pending, as in any real status word. */
export function fswValue(dice: Dice, fcw: number): number {
  const flags = fewExceptions(dice, 20) & (dice.percent(60) ? 63 : fcw);
  const stackFault = dice.percent(5) ? 0x40 : 0;
  return (dice.word() & 0x7f00) | flags | stackFault | ((flags & ~fcw) !== 0 ? 0x8080 : 0);
}

/** `calm` makes faults rare, for a program that should get to its end. */
export function randomiseControl(dice: Dice, state: MachineState, calm: boolean = false): void {
  const flags = dice.pick([dice.word(), dice.word(), dice.word(), 0, -1]);
  slots.FLAG_NAMES.forEach((name, i) => {
    state.set(slots.FLAGS[name], (flags >> i) & 1 ? TRUE : FALSE);
  });
  const fcw = fcwValue(dice, calm ? 4 : undefined);
  put(state, slots.MXCSR, mxcsrValue(dice, calm ? 4 : undefined));
  put(state, slots.FCW, fcw);
  put(state, slots.FSW, fswValue(dice, fcw));
  put(state, slots.X87_IN_USE, dice.pick([0x7f, 0x7f, 0x7f, 0x3f, 0xff, (1 << dice.below(9)) - 1, dice.below(256)]));
}

/** Unicorn is trusted with floating point only under the default control words, and on normal numbers. */
export function makeOrdinary(dice: Dice, state: MachineState): void {
  put(state, slots.MXCSR, slots.MXCSR.initial);
  put(state, slots.FCW, slots.FCW.initial);
  put(state, slots.FSW, state.get(slots.FSW).value & 0x7f00n);
  for (const slot of slots.STS) {
    const { value } = state.get(slot);
    const isNormal = ((value >> 63n) & 1n) === 1n && (((value >> 64n) + 1n) & 0x7fffn) > 1n;
    if (!isNormal) put(state, slot, dice.percent(15) ? BigInt(dice.below(2)) << 79n : ordinaryFloat(dice, 80));
  }
}

/** Loads the program into the state. */
export function runOf(program: Program, start: MachineState): Run {
  for (const { address, bytes } of program.segments) start.memory.writeBytes(address, bytes);
  return { program, start, steps: 1_000_000, deadline: Number.POSITIVE_INFINITY };
}
