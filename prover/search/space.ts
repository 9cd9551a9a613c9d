import { bitLength, countOnes, maskOf, trailingZeros } from '../../core/bits/operations.js';
import { addOrSubtract, bitwise, type Limbs, slice } from '../../core/wasm/limbs.js';
import { constantLimbs } from '../../core/wasm/operations.js';
import type { Kernel } from '../../core/wasm/words.js';
import type { Model, Term } from '../terms/index.js';
import { boundsOf } from './bounds.js';
import { demandedBits } from './demand.js';

/** Bits `low` to `low + width` of a variable, which are `start` plus `bits` bits of the index from `place` upwards. */
interface Dimension {
  variable: Term;
  low: number;
  width: number;
  start: bigint;
  place: number;
  bits: number;
}

/**
 * Inputs, numbered from 0 to 2^bits. Every input that meets the assumptions agrees with one of them on all the bits
 * that the conditions depend on.
 */
export class InputSpace {
  bits = 0;
  private readonly dimensions: Dimension[] = [];
  /** The bits of each variable that are in no dimension. */
  private readonly fixed: Model = new Map();

  constructor(assumptions: readonly Term[], violation: Term) {
    const bounds = boundsOf(assumptions);
    for (const [variable, demanded] of demandedBits([...assumptions, violation])) {
      const { zeros, ones, ranges } = bounds(variable);
      let free = demanded & ~(zeros | ones);
      let taken = 0n;
      const options = ranges.map((range) => {
        const mask = maskOf(range.width) << BigInt(range.low);
        return { ...range, mask, saving: countOnes(free & mask) - bitLength(range.span) };
      });
      for (const { low, width, start, span, mask, saving } of options.sort((a, b) => b.saving - a.saving)) {
        if (saving <= 0 || taken & mask) continue;
        taken |= mask;
        this.add(variable, low, width, start, bitLength(span));
      }
      this.fixed.set(variable, ones & ~taken);
      for (free &= ~taken; free !== 0n; ) {
        const low = trailingZeros(free, variable.width);
        const width = trailingZeros(~(free >> BigInt(low)), variable.width);
        this.add(variable, low, width, 0n, width);
        free ^= maskOf(width) << BigInt(low);
      }
    }
  }

  modelAt(index: number): Model {
    const model = new Map(this.fixed);
    for (const { variable, low, width, start, place, bits } of this.dimensions) {
      const value = (start + ((BigInt(index) >> BigInt(place)) & maskOf(bits))) & maskOf(width);
      model.set(variable, (model.get(variable) ?? 0n) | (value << BigInt(low)));
    }
    return model;
  }

  /** `modelAt` the kernel's counter. */
  inputsIn(kernel: Kernel): Map<Term, Limbs> {
    const inputs = new Map<Term, Limbs>();
    for (const [variable, value] of this.fixed) inputs.set(variable, constantLimbs(kernel, value, variable.width));
    for (const { variable, low, width, start, place, bits } of this.dimensions) {
      const step = slice([kernel.counter.lshr(place).low(bits)], 0, width);
      const value = addOrSubtract('add', step, constantLimbs(kernel, start, width), width);
      inputs.set(variable, bitwise('or', inputs.get(variable) as Limbs, slice(value, -low, variable.width)));
    }
    return inputs;
  }

  private add(variable: Term, low: number, width: number, start: bigint, bits: number): void {
    this.dimensions.push({ variable, low, width, start, place: this.bits, bits });
    this.bits += bits;
  }
}
