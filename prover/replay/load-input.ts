import { type Concrete, constant } from '../../core/bits/concrete.js';
import { RETURN_ADDRESS, STACK } from '../../core/layout.js';
import type { AddressRange, Program } from '../../core/program.js';
import { RSP } from '../../core/slots.js';
import type { State } from '../../core/state.js';
import { MachineState } from '../../emulator/machine-state.js';
import type { Claim, Input } from '../claim.js';
import { layoutOf } from '../layout/blocks.js';
import { movedProgram } from '../layout/move.js';
import { freeSlots, startingValue } from '../start.js';
import { anyContains, externalPages, ownRanges, spanOf } from '../symbolic/address-space.js';

/** A side in the process that an input describes. */
export interface Loaded {
  program: Program;
  /** The state that all sides share, as this side has it, before its `prepare`. */
  state: MachineState;
  /** The memory that an input has no say in. */
  fixed: AddressRange[];
  /** Tells a state of this side where its labels are. */
  withLabels<T extends State>(state: T): T;
}

export function argumentsOf(claim: Claim, input: Input): Concrete[] {
  return claim.args.map(({ width }, i) => constant(width, input.args[i]));
}

/** Gives nothing if a side cannot be linked where the input has it. */
export function loadInput(claim: Claim, input: Omit<Input, 'args'>): Loaded[] | undefined {
  const sides = claim.sides.map((_, side) => loadSide(claim, side, input));
  return sides.every((side) => side !== undefined) ? sides : undefined;
}

function loadSide(claim: Claim, side: number, { slots, memory, shifts }: Omit<Input, 'args'>): Loaded | undefined {
  const layout = layoutOf(claim);
  const program = movedProgram(layout, side, shifts);
  if (!program) return undefined;
  const { mode } = program;
  const place = (address: bigint): bigint => layout.place(side, address, shifts);
  const call = { stackPointer: place(STACK[mode].pointer), returnAddress: place(RETURN_ADDRESS) };
  const isUsual = call.stackPointer === STACK[mode].pointer && call.returnAddress === RETURN_ADDRESS;
  const state = MachineState.atEntry(program, isUsual ? undefined : call);
  for (const slot of freeSlots(mode)) {
    const value = slots.get(slot);
    if (value) state.set(slot, startingValue(slot, mode, constant(slot.width, value)));
  }
  const fixed = [...ownRanges(program), ...externalPages(program), spanOf(state.get(RSP).value, mode / 8)];
  for (const [address, byte] of memory) {
    if (!anyContains(fixed, address)) state.memory.writeBytes(address, Uint8Array.of(byte));
  }
  const labels: Pick<State, 'placed'> = { placed: (address) => constant(64, place(address)) };
  return { program, state, fixed, withLabels: (each) => (shifts.size > 0 ? Object.assign(each, labels) : each) };
}
