// The operations of `Bits`, on limbs.
import { type BinaryOp, type Comparison, maskOf, type UnaryOp } from '../bits/operations.js';
import * as limbs from './limbs.js';
import { type Limbs, slice } from './limbs.js';
import { type Kernel, WORD, type Word } from './words.js';

export function constantLimbs(kernel: Kernel, value: bigint, width: number): Word[] {
  return Array.from({ length: limbs.limbCount(width) }, (_, index) => kernel.of(value >> BigInt(WORD * index)));
}

/** `shorten` may say more of the magnitude of either operand, by its index. */
export function divideSigned(
  op: 'sdiv' | 'srem',
  operands: readonly Limbs[],
  width: number,
  shorten: (magnitude: Limbs, index: number) => Limbs = (magnitude) => magnitude,
): Limbs {
  const signs = operands.map((value) => limbs.signOf(value, width));
  const [x, y] = operands.map((value, index) => shorten(limbs.negateIf(signs[index], value, width), index));
  const [quotient, remainder] = limbs.divide(x, y, width);
  return op === 'sdiv'
    ? limbs.negateIf(signs[0].xor(signs[1]), quotient, width)
    : limbs.negateIf(signs[0], remainder, width);
}

/** `width` is that of the operands. */
export function operate(op: UnaryOp | BinaryOp | Comparison, [a, b]: readonly Limbs[], width: number): Limbs {
  switch (op) {
    case 'not':
      return limbs.bitwise('xor', a, constantLimbs(a[0].kernel, maskOf(width), width));
    case 'popcount':
    case 'clz':
    case 'ctz':
      return slice([limbs.countBits(op, a, width)], 0, width);
    case 'eq':
      return [limbs.isEqual(a, b)];
    case 'ult':
    case 'slt':
      return [limbs.isLess(op, a, b, width)];
    case 'and':
    case 'or':
    case 'xor':
      return limbs.bitwise(op, a, b);
    case 'add':
    case 'sub':
      return limbs.addOrSubtract(op, a, b, width);
    case 'shl':
    case 'lshr':
    case 'ashr':
      return limbs.shift(op, a, b, width);
    case 'mul':
      return limbs.multiply(a, b, width);
    case 'udiv':
    case 'urem':
      return limbs.divide(a, b, width)[op === 'udiv' ? 0 : 1];
    case 'sdiv':
    case 'srem':
      return divideSigned(op, [a, b], width);
  }
}
