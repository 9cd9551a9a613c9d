// A stack protector reads one word of the thread's own block, which no contract has to declare.
import { constant } from '../../core/bits/concrete.js';
import { PAGE_SIZE, RETURN_ADDRESS } from '../../core/layout.js';
import type { AddressRange, Program } from '../../core/program.js';
import { FS_BASE, GS_BASE, type Slot } from '../../core/slots.js';
import type { MachineState } from '../../emulator/machine-state.js';
import { spanOf } from '../symbolic/address-space.js';

/** Stands in for a base of zero, which would let a null pointer reach the canary. */
const THREAD_BLOCK = RETURN_ADDRESS - BigInt(2 * PAGE_SIZE);

export interface Canary {
  base: Slot;
  offset: bigint;
  size: number;
}

export function canaryOf({ mode, externals, symbols }: Program): Canary | undefined {
  const isCheck = (name: string): boolean => name.startsWith('__stack_chk_fail');
  if (![...externals.values(), ...symbols.keys()].some(isCheck)) return undefined;
  return mode === 64 ? { base: FS_BASE, offset: 0x28n, size: 8 } : { base: GS_BASE, offset: 0x14n, size: 4 };
}

/** Maps the canary of a program that has one, and gives its bytes. */
export function mapCanary(program: Program, start: MachineState): AddressRange[] {
  const canary = canaryOf(program);
  if (!canary) return [];
  const { base, offset, size } = canary;
  if (start.get(base).value === 0n) start.set(base, constant(base.width, THREAD_BLOCK));
  const address = BigInt.asUintN(program.mode, start.get(base).value + offset);
  start.memory.map(address, size);
  return [spanOf(address, size)];
}
