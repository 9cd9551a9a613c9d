// What is known of an operation's result, from what is known of its operands.
import { applyBinary, bitLength, countOnes, maskOf, type ShiftOp, trailingZeros } from '../../core/bits/operations.js';
import { anything, combine, exactly, type Facts, greatest, least, productRange, wrapped } from './facts.js';
import type { Shape } from './term.js';

type Clues = Partial<Facts>[];

const NEVER: Facts = exactly(1, 0n);
const ALWAYS: Facts = exactly(1, 1n);

export function inferFacts(shape: Shape, operands: readonly Facts[]): Facts {
  const [a, b, c] = operands;
  switch (shape.op) {
    case 'eq':
      if (a.zeros & b.ones || a.ones & b.zeros || a.max < b.min || b.max < a.min) return NEVER;
      return verdict(a.max === b.min && a.min === b.max, a.signedMax < b.signedMin || b.signedMax < a.signedMin);
    case 'ult':
      return verdict(a.max < b.min, a.min >= b.max);
    case 'slt':
      return verdict(a.signedMax < b.signedMin, a.signedMin >= b.signedMax);
    case 'ite':
      if (a.min === a.max) return a.min ? b : c;
      return combine(shape.width, either(shape.args[0].op === 'ult' ? below(shape, b) : b, c)) ?? anything(shape.width);
    default:
      return combine(shape.width, ...cluesFor(shape, a, b)) ?? anything(shape.width);
  }
}

/** In `x < limit ? x : y`, the first arm is taken only below the limit. */
function below({ args: [{ args }, arm], width }: Shape, facts: Facts): Facts {
  return (args[0] === arm && args[1].known && combine(width, facts, { max: args[1].known - 1n })) || facts;
}

function verdict(always: boolean, never: boolean): Facts {
  if (always) return ALWAYS;
  return never ? NEVER : anything(1);
}

function either(a: Facts, b: Facts): Facts {
  return {
    zeros: a.zeros & b.zeros,
    ones: a.ones & b.ones,
    min: least(a.min, b.min),
    max: greatest(a.max, b.max),
    signedMin: least(a.signedMin, b.signedMin),
    signedMax: greatest(a.signedMax, b.signedMax),
  };
}

function cluesFor({ op, width, args, offset }: Shape, a: Facts, b: Facts): Clues {
  const all = maskOf(width);
  switch (op) {
    case 'not':
      return [{ zeros: a.ones, ones: a.zeros }, ...ranges(width, ~a.max, ~a.min, ~a.signedMax, ~a.signedMin)];
    case 'and':
      return [{ zeros: a.zeros | b.zeros, ones: a.ones & b.ones, max: least(a.max, b.max) }];
    case 'or':
      return [{ zeros: a.zeros & b.zeros, ones: a.ones | b.ones, min: greatest(a.min, b.min) }];
    case 'xor':
      return [{ zeros: (a.zeros & b.zeros) | (a.ones & b.ones), ones: (a.zeros & b.ones) | (a.ones & b.zeros) }];
    case 'add':
      return [
        bitsOfSum(all, a, b.zeros, b.ones, 0n),
        ...ranges(width, a.min + b.min, a.max + b.max, a.signedMin + b.signedMin, a.signedMax + b.signedMax),
      ];
    case 'sub':
      return [
        bitsOfSum(all, a, b.ones, b.zeros, 1n),
        ...ranges(width, a.min - b.max, a.max - b.min, a.signedMin - b.signedMax, a.signedMax - b.signedMin),
      ];
    case 'mul':
      return [
        { zeros: maskOf(Math.min(width, lowZeros(a, width) + lowZeros(b, width))) },
        wrapped(width, a.min * b.min, a.max * b.max),
        wrapped(width, ...productRange(a.signedMin, a.signedMax, b.signedMin, b.signedMax)),
      ];
    case 'udiv':
      return b.min === 0n ? [] : [{ min: a.min / b.max, max: a.max / b.min }];
    case 'urem':
      return [{ max: b.min === 0n ? a.max : least(a.max, b.max - 1n) }];
    case 'sdiv':
      return signedQuotient(width, a, b);
    case 'srem': {
      const limit = b.min === 0n ? all : greatest(-b.signedMin, b.signedMax) - 1n;
      const [signedMin, signedMax] = [greatest(a.signedMin, -limit), least(a.signedMax, limit)];
      return [{ signedMin: least(signedMin, 0n), signedMax: greatest(signedMax, 0n) }];
    }
    case 'shl':
    case 'lshr':
    case 'ashr':
      return shifted(op, width, a, b);
    case 'popcount':
      return [{ min: BigInt(countOnes(a.ones)), max: BigInt(width - countOnes(a.zeros)) }];
    case 'clz':
      return [{ min: BigInt(width - bitLength(a.max)), max: BigInt(width - bitLength(a.min)) }];
    case 'ctz': {
      const most = Math.min(trailingZeros(a.ones, width), a.min === 0n ? width : bitLength(a.max) - 1);
      return [{ min: BigInt(lowZeros(a, width)), max: BigInt(most) }];
    }
    case 'extract': {
      const by = BigInt(offset);
      return [
        { zeros: (a.zeros >> by) & all, ones: (a.ones >> by) & all },
        ...ranges(width, a.min >> by, a.max >> by, a.signedMin >> by, a.signedMax >> by),
      ];
    }
    case 'concat': {
      const by = BigInt(args[1].width);
      return [
        { zeros: (a.zeros << by) | b.zeros, ones: (a.ones << by) | b.ones },
        { min: (a.min << by) + b.min, max: (a.max << by) + b.max },
        { signedMin: (a.signedMin << by) + b.min, signedMax: (a.signedMax << by) + b.max },
      ];
    }
    case 'sext': {
      const extend = (bits: bigint): bigint => BigInt.asIntN(args[0].width, bits) & all;
      return [{ zeros: extend(a.zeros), ones: extend(a.ones), signedMin: a.signedMin, signedMax: a.signedMax }];
    }
    default:
      return [];
  }
}

function ranges(width: number, low: bigint, high: bigint, otherLow: bigint, otherHigh: bigint): Clues {
  return [wrapped(width, low, high), wrapped(width, otherLow, otherHigh)];
}

function lowZeros(facts: Facts, width: number): number {
  return trailingZeros(facts.zeros ^ maskOf(width), width);
}

/** A bit of a sum is known where both operands' are, and the carry is the same in the least and the greatest sum. */
function bitsOfSum(all: bigint, a: Facts, zeros: bigint, ones: bigint, carry: bigint): Partial<Facts> {
  const bothKnown = (a.zeros | a.ones) & (zeros | ones);
  if (bothKnown === 0n) return {};
  const smallest = a.ones + ones + carry;
  const largest = (a.zeros ^ all) + (zeros ^ all) + carry;
  const known = bothKnown & ~(smallest ^ largest);
  return { zeros: known & ~smallest, ones: known & smallest };
}

function signedQuotient(width: number, a: Facts, b: Facts): Clues {
  if (b.signedMin <= 0n && b.signedMax >= 0n) {
    const magnitude = greatest(greatest(-a.signedMin, a.signedMax), 1n);
    return [wrapped(width, -magnitude, magnitude)];
  }
  const corners = [a.signedMin, a.signedMax].flatMap((x) => [x / b.signedMin, x / b.signedMax]);
  return [wrapped(width, corners.reduce(least), corners.reduce(greatest))];
}

function shifted(op: ShiftOp, width: number, a: Facts, amount: Facts): Clues {
  const [fewest, most] = [least(amount.min, BigInt(width)), least(amount.max, BigInt(width))];
  if (op === 'lshr') return [{ min: a.min >> most, max: a.max >> fewest }];
  if (op === 'shl') {
    const zeros = applyBinary('shl', maskOf(width), BigInt(lowZeros(a, width)) + fewest, width) ^ maskOf(width);
    return [{ zeros }, wrapped(width, a.min << fewest, a.max << most)];
  }
  const signedMin = least(a.signedMin >> fewest, a.signedMin >> most);
  return [{ signedMin, signedMax: greatest(a.signedMax >> fewest, a.signedMax >> most) }];
}
