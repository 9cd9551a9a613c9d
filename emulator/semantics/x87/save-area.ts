import type { Bits } from '../../../core/bits/bits.js';
import { TRUE } from '../../../core/bits/concrete.js';
import type { MemoryOperand, Operand } from '../../instruction.js';
import type { Machine } from '../../machine.js';

/** The memory of fxsave, xsave and their inverses, by offset. */
export class Area {
  constructor(
    private readonly m: Machine,
    private readonly operand: Operand,
    alignment: number,
  ) {
    m.requireAligned(operand, alignment);
  }

  load(offset: number, size: number, when: Bits = TRUE): Bits {
    return this.m.load(this.address(offset), size, when);
  }

  store(offset: number, value: Bits, when: Bits = TRUE): void {
    this.m.store(this.address(offset), value, when);
  }

  checkStore(offset: number, size: number, when: Bits): void {
    this.m.checkStore(this.address(offset), size, when);
  }

  /** Faults now, before anything is stored, if the first `size` bytes cannot all be reached. */
  probe(size: number, when: Bits = TRUE): void {
    this.load(0, 1, when);
    this.load(size - 1, 1, when);
  }

  private address(offset: number): Bits {
    return this.m.addressOf(this.operand as MemoryOperand).add(offset);
  }
}
