// Conditions as the numbers 0 and 1. A comparison is the quotient of a difference, and so is the carry that it tests for.
import type { Numbers } from './numbers.js';
import { constant, minus, ONE, plus, settled, spanOf, times, type Value, within, ZERO } from './value.js';

/** Holds just when `margin` is negative. That is from `-modulus` to `modulus - 1`. */
interface Test {
  readonly margin: Value;
  readonly modulus: bigint;
  readonly isEquation?: boolean;
}

/** A test gets its value only when that is needed, since most are just parts of one carry. */
export type Condition = Test | Value;

function isTest(condition: Condition): condition is Test {
  return 'margin' in condition;
}

export function truthOf(numbers: Numbers, condition: Condition): Value {
  return isTest(condition) ? times(numbers.quotient(condition.margin, condition.modulus), -1n) : condition;
}

export function negative(margin: Value, modulus: bigint): Condition {
  if (margin.max < 0n || margin.min >= 0n) return margin.max < 0n ? ONE : ZERO;
  return margin.min < -modulus || margin.max >= modulus ? negative(margin, 2n * modulus) : { margin, modulus };
}

/** `difference` is less than `modulus` away from zero. */
export function zero(numbers: Numbers, difference: Value, modulus: bigint): Condition {
  // The rules may have turned the equation round, and only a word that the code computes has carries in common with it.
  const turned = times(difference, -1n);
  const isTurned =
    difference.min < 0n &&
    (difference.max <= 0n || (numbers.isWord(turned, modulus) && !numbers.isWord(difference, modulus)));
  const distance = numbers.remainder(isTurned ? turned : difference, modulus);
  const test = negative(minus(distance, 1n), modulus);
  return isTest(test) ? { ...test, isEquation: true } : test;
}

export function opposite(condition: Condition): Condition {
  return isTest(condition)
    ? { margin: minus(constant(-1n), condition.margin), modulus: condition.modulus }
    : minus(ONE, condition);
}

/** What to add to a margin to make it one of `other`. */
function shiftTo(other: Condition, margin: Value): bigint | undefined {
  if (isTest(other)) {
    const shift = minus(other.margin, margin);
    return spanOf(shift) === 0n ? shift.min : undefined;
  }
  if (other.max === 0n && margin.min === -1n) return 1n;
  return other.min === 1n && margin.max === 0n ? -1n : undefined;
}

/** `selector ? a : b` as one test, if they are the same but for a constant. This is how a carry comes in. */
function shiftedTest(selector: Value, a: Condition, b: Condition): Condition | undefined {
  const shift = isTest(a) ? shiftTo(b, a.margin) : undefined;
  if (!isTest(a) || shift === undefined) return undefined;
  return negative(plus(a.margin, minus(ONE, selector), shift), a.modulus);
}

export function both(numbers: Numbers, a: Condition, b: Condition): Condition {
  // A carry goes through a word that is all ones, and a borrow through one that is zero.
  const rank = (each: Condition): number =>
    isTest(each) && each.margin.min === -1n ? 1 + Number(!!each.isEquation) : 0;
  if (rank(a) > rank(b)) return both(numbers, b, a);
  if (rank(b) > 0) return shiftedTest(truthOf(numbers, a), b, ZERO) as Condition;
  const [x, y] = [truthOf(numbers, a), truthOf(numbers, b)];
  const gap = minus(x, y);
  if (gap.min >= 0n || gap.max <= 0n) return gap.min >= 0n ? y : x;
  return numbers.quotient(plus(x, y), 2n);
}

export function chosen(numbers: Numbers, condition: Condition, a: Condition, b: Condition): Condition {
  const selector = truthOf(numbers, condition);
  if (spanOf(selector) === 0n) return selector.min === 1n ? a : b;
  const other = minus(ONE, selector);
  const merged = shiftedTest(selector, a, b) ?? shiftedTest(other, b, a);
  if (merged) return merged;
  const [whenTrue, whenFalse] = [both(numbers, selector, a), both(numbers, other, b)];
  return settled(within(plus(truthOf(numbers, whenTrue), truthOf(numbers, whenFalse)), 0n, 1n));
}
