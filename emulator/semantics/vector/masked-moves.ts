// Loads and stores of just the lanes whose sign bit is set in a mask.
import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import { constant } from '../../../core/bits/concrete.js';
import type { SlotRegister } from '../../../core/registers.js';
import { FSW, STS, X87_IN_USE } from '../../../core/slots.js';
import type { MemoryOperand, Operands } from '../../instruction.js';
import type { Machine, Semantics, SemanticsTable } from '../../machine.js';
import { withVex } from './operands.js';

/** Where a lane is in memory, and whether it is touched at all. */
export interface Access {
  address: Bits;
  enabled: Bits;
}

/** One lane of `width` bits for each condition. */
export function consecutive(m: Machine, memory: MemoryOperand, live: readonly Bits[], width: number): Access[] {
  const first = m.addressOf(memory);
  return live.map((enabled, i) => ({ address: first.add((i * width) / 8), enabled }));
}

/** The lanes of a gather or a scatter: one for each condition, as far as the indexes go. */
export function indexed(m: Machine, memory: MemoryOperand, live: readonly Bits[], indexWidth: number): Access[] {
  const base = m.offsetOf({ ...memory, index: undefined });
  const indexes = m.read(memory.index as SlotRegister).lanes(indexWidth);
  return live.slice(0, indexes.length).map((enabled, i) => {
    const offset = base.add(indexes[i].sext(64).low(base.width).mul(memory.scale));
    return { address: m.addressOf(memory, offset), enabled };
  });
}

/** A lane that is off takes its value from `otherwise`, or is zero. */
export function loadLanes(m: Machine, accesses: readonly Access[], width: number, otherwise?: Bits): Bits {
  const load = ({ address, enabled }: Access, i: number): Bits =>
    enabled.select(m.load(address, width / 8, enabled), otherwise?.extract(i * width, width) ?? 0);
  return join(accesses.map(load));
}

export function checkLanes(m: Machine, accesses: readonly Access[], width: number): void {
  for (const { address, enabled } of accesses) m.checkStore(address, width / 8, enabled);
}

export function storeLanes(m: Machine, accesses: readonly Access[], lanes: readonly Bits[]): void {
  for (const [i, { address, enabled }] of accesses.entries()) m.store(address, lanes[i], enabled);
}

function signsOf(mask: Bits, width: number): Bits[] {
  return mask.lanes(width).map((lane) => lane.msb());
}

function maskedMove(width: number): Semantics {
  return (m, [target, mask, source]) => {
    const memory = (target.kind === 'memory' ? target : source) as MemoryOperand;
    const accesses = consecutive(m, memory, signsOf(m.read(mask), width), width);
    if (target === memory) {
      checkLanes(m, accesses, width);
      storeLanes(m, accesses, m.read(source).lanes(width));
    } else m.write(target, loadLanes(m, accesses, width));
  };
}

/** Unlike the newer masked moves, this one faults on bytes that it does not write. */
function storeBytes(m: Machine, [target, source, mask]: Operands): void {
  // CPUs differ on whether a maskmovq that faults has already taken over the x87 stack.
  if (source.kind === 'mmx') m.undefinedOnFault([...STS, X87_IN_USE, FSW]);
  m.checkWritable(target);
  storeLanes(m, consecutive(m, target as MemoryOperand, signsOf(m.read(mask), 8), 8), m.read(source).lanes(8));
}

function gather(indexWidth: number, width: number): Semantics {
  return (m, [target, source, mask]) => {
    // A fault leaves some of the lanes done.
    m.undefinedOnFault([target, mask].map((operand) => (operand as SlotRegister).slot));
    const accesses = indexed(m, source as MemoryOperand, signsOf(m.read(mask), width), indexWidth);
    m.write(target, loadLanes(m, accesses, width, m.read(target)).zext(target.width));
    m.write(mask, constant(mask.width, 0));
  };
}

export const MASKED_MOVES: SemanticsTable = {
  ...withVex({ maskmovdqu: storeBytes }),
  maskmovq: storeBytes,
  vmaskmovps: maskedMove(32),
  vmaskmovpd: maskedMove(64),
  vpmaskmovd: maskedMove(32),
  vpmaskmovq: maskedMove(64),
  vpgatherdd: gather(32, 32),
  vpgatherdq: gather(32, 64),
  vpgatherqd: gather(64, 32),
  vpgatherqq: gather(64, 64),
  vgatherdps: gather(32, 32),
  vgatherdpd: gather(32, 64),
  vgatherqps: gather(64, 32),
  vgatherqpd: gather(64, 64),
};
