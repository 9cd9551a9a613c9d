// Exact integers on bit vectors: each value carries its range, and is just wide enough to hold it.
import type { Bits } from '../../core/bits/bits.js';
import { constant } from '../../core/bits/concrete.js';
import { bitLength, maskOf } from '../../core/bits/operations.js';
import { LIMITS } from '../../core/limits.js';
import type { ArithmeticOperator, ComparisonOperator } from './syntax.js';

interface Range {
  least: bigint;
  most: bigint;
}

/** `bits` is two's complement when the range reaches below zero, and unsigned otherwise. */
export interface Integer extends Range {
  kind: 'integer';
  bits: Bits;
}

/** Thrown without a position, which the caller knows. */
export class TooWide extends Error {}

const lesser = (a: bigint, b: bigint): bigint => (a < b ? a : b);
const greater = (a: bigint, b: bigint): bigint => (a > b ? a : b);

function spanning(...values: bigint[]): Range {
  return { least: values.reduce(lesser), most: values.reduce(greater) };
}

function hull(...ranges: Range[]): Range {
  return spanning(...ranges.flatMap(({ least, most }) => [least, most]));
}

function widthOf({ least, most }: Range): number {
  return least < 0n ? 1 + bitLength(greater(~least, most)) : Math.max(1, bitLength(most));
}

function fullRange(width: number, signed: boolean): Range {
  return signed ? { least: ~maskOf(width - 1), most: maskOf(width - 1) } : { least: 0n, most: maskOf(width) };
}

export function integerFrom(bits: Bits, signed: boolean = false): Integer {
  return { kind: 'integer', bits, ...fullRange(bits.width, signed) };
}

/** The value modulo `2 ** width`. */
export function fit({ bits, least }: Integer, width: number): Bits {
  return least < 0n && width > bits.width ? bits.sext(width) : bits.resize(width);
}

/** With `wrap`, only that many low bits of the result are wanted, and no more are computed. */
function within(range: Range, compute: (width: number) => Bits, wrap?: number): Integer {
  const width = widthOf(range);
  if (wrap !== undefined && width > wrap) {
    return range.least === range.most ? exactly(range.least & maskOf(wrap)) : integerFrom(compute(wrap));
  }
  if (width > LIMITS.expressionBits) throw new TooWide();
  const bits = range.least === range.most ? constant(width, range.least) : compute(width);
  return { kind: 'integer', bits, least: range.least, most: range.most };
}

export function exactly(value: bigint): Integer {
  return within({ least: value, most: value }, (width) => constant(width, value));
}

export function constantOf({ least, most }: Range): bigint | undefined {
  return least === most ? least : undefined;
}

/** The value that it has on this input, when that is a number. */
export function numberIn({ bits, least }: Integer): bigint | undefined {
  const { known } = bits;
  return known !== undefined && least < 0n ? BigInt.asIntN(bits.width, known) : known;
}

/** Whether it is a signed number of that width. */
export function fitsIn(value: Integer, width: number): Bits {
  return equals(value, cast(value, width, true));
}

/** The outcome of a comparison, when the ranges alone settle it. */
export function outcomeByRange(operator: ComparisonOperator, a: Range, b: Range): boolean | undefined {
  if (operator === '>' || operator === '>=') return outcomeByRange(operator === '>' ? '<' : '<=', b, a);
  if (operator === '<') return a.most < b.least ? true : a.least >= b.most ? false : undefined;
  if (operator === '<=') return a.most <= b.least ? true : a.least > b.most ? false : undefined;
  if (a.most < b.least || b.most < a.least) return operator === '!=';
  return a.least === a.most && b.least === b.most ? operator === '==' : undefined;
}

/** A sum of up to `count` values in the range of `term`. */
export function totalOf(term: Range, count: bigint, compute: (width: number) => Bits, wrap?: number): Integer {
  return within(spanning(0n, count * term.least, count * term.most), compute, wrap);
}

export function isNegative({ bits, least }: Integer): Bits {
  return least < 0n ? bits.msb() : constant(1, 0);
}

export function isNonZero({ bits }: Integer): Bits {
  return bits.width === 1 ? bits : bits.ne(0);
}

export function cast(value: Integer, width: number, signed: boolean): Integer {
  const range = fullRange(width, signed);
  if (value.least >= range.least && value.most <= range.most) return value;
  const known = constantOf(value);
  if (known !== undefined) return exactly(signed ? BigInt.asIntN(width, known) : BigInt.asUintN(width, known));
  return integerFrom(fit(value, width), signed);
}

export function equals(a: Integer, b: Integer): Bits {
  const width = widthOf(hull(a, b));
  return fit(a, width).eq(fit(b, width));
}

export function lessThan(a: Integer, b: Integer): Bits {
  const both = hull(a, b);
  const [x, y] = [fit(a, widthOf(both)), fit(b, widthOf(both))];
  return both.least < 0n ? x.slt(y) : x.ult(y);
}

export function select(condition: Bits, a: Integer, b: Integer, range: Range = hull(a, b)): Integer {
  return within(range, (width) => condition.select(fit(a, width), fit(b, width)));
}

export function extreme(which: 'min' | 'max', a: Integer, b: Integer): Integer {
  const pick = which === 'min' ? lesser : greater;
  const range = { least: pick(a.least, b.least), most: pick(a.most, b.most) };
  return select(which === 'min' ? lessThan(a, b) : lessThan(b, a), a, b, range);
}

export function complement(a: Integer, wrap?: number): Integer {
  return within({ least: ~a.most, most: ~a.least }, (width) => fit(a, width).not(), wrap);
}

export function magnitude(a: Integer): Integer {
  if (a.least >= 0n) return a;
  const range = { least: greater(0n, -a.most), most: greater(-a.least, a.most) };
  return within(range, (width) => isNegative(a).select(fit(a, width).neg(), fit(a, width)));
}

export function popcount({ bits }: Integer): Integer {
  return within({ least: 0n, most: BigInt(bits.width) }, (width) => bits.popcount().resize(width));
}

/** The range of an operation that is monotonic in each operand. */
function corners(a: Range, others: bigint[], apply: (x: bigint, y: bigint) => bigint): Range {
  return spanning(...others.flatMap((y) => [apply(a.least, y), apply(a.most, y)]));
}

function bitwiseRange(operator: '&' | '|' | '^', a: Range, b: Range): Range {
  const [x, y] = [constantOf(a), constantOf(b)];
  if (x !== undefined && y !== undefined) return spanning(operator === '&' ? x & y : operator === '|' ? x | y : x ^ y);
  const masks = [a, b].filter(({ least }) => least >= 0n).map(({ most }) => most);
  if (operator === '&' && masks.length > 0) return { least: 0n, most: masks.reduce(lesser) };
  return fullRange(widthOf(hull(a, b)), masks.length < 2);
}

function divide(operator: '/' | '%', a: Integer, b: Integer): Integer {
  const divisors = [b.least, b.most, -1n, 1n].filter((d) => d !== 0n && d >= b.least && d <= b.most);
  if (divisors.length === 0) return exactly(0n);
  const quotient = corners(a, divisors, (x, y) => x / y);
  const bound = greater(-b.least, b.most) - 1n;
  const remainder =
    constantOf(a) !== undefined && constantOf(b) !== undefined
      ? spanning(a.least % b.least)
      : { least: greater(lesser(a.least, 0n), -bound), most: lesser(greater(a.most, 0n), bound) };
  const result = operator === '/' ? quotient : remainder;
  const all = hull(a, b, result);
  const [x, y] = [fit(a, widthOf(all)), fit(b, widthOf(all))];
  const operation = `${all.least < 0n ? 's' : 'u'}${operator === '/' ? 'div' : 'rem'}` as const;
  return within(result, (width) => x[operation](y).resize(width));
}

/** The ends of a shift count's range. Counts beyond the width limit all have the same effect on a range. */
function countsOf({ least, most }: Range): bigint[] {
  return [least, most].map((count) => lesser(greater(count, 0n), BigInt(LIMITS.expressionBits + 1)));
}

/** The result is arbitrary where the operation has none; see `isDefined`. */
export function arithmetic(operator: ArithmeticOperator, a: Integer, b: Integer, wrap?: number): Integer {
  const modular = (range: Range, operation: 'add' | 'sub' | 'mul' | 'and' | 'or' | 'xor'): Integer =>
    within(range, (width) => fit(a, width)[operation](fit(b, width)), wrap);
  switch (operator) {
    case '+':
      return modular({ least: a.least + b.least, most: a.most + b.most }, 'add');
    case '-':
      return modular({ least: a.least - b.most, most: a.most - b.least }, 'sub');
    case '*': {
      const range = corners(a, [b.least, b.most], (x, y) => x * y);
      return modular(range, 'mul');
    }
    case '&':
    case '|':
    case '^':
      return modular(bitwiseRange(operator, a, b), operator === '&' ? 'and' : operator === '|' ? 'or' : 'xor');
    case '<<': {
      const range = corners(a, countsOf(b), (x, y) => x << y);
      return within(range, (width) => fit(a, width).shl(b.bits), wrap);
    }
    case '>>': {
      const range = corners(a, countsOf(b), (x, y) => x >> y);
      return within(range, (width) => a.bits[a.least < 0n ? 'ashr' : 'lshr'](b.bits).resize(width));
    }
    default:
      return divide(operator, a, b);
  }
}

/** Whether an operator has a result for this right operand. Nothing when it has one for all of its range. */
export function isDefined(operator: ArithmeticOperator, right: Integer): Bits | undefined {
  if (operator === '<<' || operator === '>>') return right.least < 0n ? isNegative(right).not() : undefined;
  const divides = operator === '/' || operator === '%';
  return divides && right.least <= 0n && right.most >= 0n ? isNonZero(right) : undefined;
}
