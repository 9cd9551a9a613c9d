// And, or and xor as arithmetic, where they only mask or join words.
import { maskOf } from '../../../core/bits/operations.js';
import { greatest, least } from '../../terms/facts.js';
import type { Term } from '../../terms/index.js';
import { runsOf } from '../../terms/pieces.js';
import { both, truthOf } from './conditions.js';
import { CARRY_SPAN, type Numbers } from './numbers.js';
import type { Selectors } from './selectors.js';
import { bounded, constant, minus, plus, power, selectorOf, spanOf, times, type Value, within, ZERO } from './value.js';

const MAX_MASK_RUNS = 16;
/** Only so many unknown results get the bounds that show, for one, when all bits are set. */
const MAX_BOUNDED = 10;

/** The translation of the operands. */
export interface Operands {
  readonly numbers: Numbers;
  readonly selectors: Selectors;
  readonly unknownCount: number;
  readonly multipliesSelects: boolean;
  unsigned(term: Term): Value;
  congruent(term: Term): Value;
  slice(term: Term, offset: number, width: number): Value;
  opaque(name: string, term: Term, range: { min: bigint; max: bigint }): Value;
}

/** Whether `low` is less than a power of two that divides `high`. */
function isBelowBitsOf(low: Value, high: Value): boolean {
  const bits = [...high.exact.values()].reduce((all, coefficient) => all | coefficient, 0n);
  return low.max < (bits & -bits);
}

/** The and of two words that each have two values. */
function commonOfPairs(numbers: Numbers, a: Value, b: Value, width: number): Value | undefined {
  const [x, y] = [selectorOf(a), selectorOf(b)];
  if (!x || !y) return undefined;
  const at = (i: bigint, j: bigint): bigint => (i ? a.max : a.min) & (j ? b.max : b.min) & maskOf(width);
  const linear = plus(plus(constant(at(0n, 0n)), x, at(1n, 0n) - at(0n, 0n)), y, at(0n, 1n) - at(0n, 0n));
  const all = plus(linear, truthOf(numbers, both(numbers, x, y)), at(1n, 1n) - at(1n, 0n) - at(0n, 1n) + at(0n, 0n));
  const corners = [at(0n, 0n), at(0n, 1n), at(1n, 0n), at(1n, 1n)];
  return within(all, corners.reduce(least), corners.reduce(greatest));
}

function commonBits(operands: Operands, term: Term, a: Value, b: Value): Value {
  const { numbers, selectors } = operands;
  const { args, width } = term;
  if ((args[0].facts.zeros | args[1].facts.zeros) === maskOf(width)) return ZERO;
  if (isBelowBitsOf(a, b) || isBelowBitsOf(b, a)) return ZERO;
  const masks = args
    .map((arg) => operands.congruent(arg))
    .map((each) => (spanOf(each) <= 2n * CARRY_SPAN ? selectors.narrowed(each) : each));
  const paired = commonOfPairs(numbers, masks[0], masks[1], width);
  if (paired) return paired;
  for (const [index, mask] of masks.entries()) {
    const [other, runs] = [args[1 - index], spanOf(mask) === 0n ? runsOf(mask.min & maskOf(width), width) : undefined];
    if (!runs || runs.length > MAX_MASK_RUNS) continue;
    // Only the rules can cancel the xors with which a mask chooses between two words.
    if (other.op === 'xor') selectors.need(args[index], mask);
    const kept = runs.filter(({ set }) => set);
    return kept.reduce((all, run) => plus(all, operands.slice(other, run.offset, run.width), power(run.offset)), ZERO);
  }
  const index = operands.multipliesSelects ? masks.findIndex(({ min, max }) => min === -1n && max === 0n) : -1;
  const masked = index >= 0 && numbers.multiply(times(masks[index], -1n), [b, a][index]);
  if (masked) return masked;
  for (const [index, mask] of masks.entries()) selectors.need(args[index], mask);
  const common = operands.opaque('and', term, { min: 0n, max: least(a.max, b.max) });
  if (operands.unknownCount <= MAX_BOUNDED) {
    for (const operand of [a, b]) numbers.assume(minus(operand, common), 0n);
    numbers.assume(minus(plus(a, b), common), 0n, maskOf(width));
  }
  return common;
}

/** Or and xor are the sum, less the bits in common. */
export function bitwise(operands: Operands, term: Term): Value {
  const { op, args, width } = term;
  const [a, b] = args.map((arg) => bounded(operands.unsigned(arg)));
  const common = commonBits(operands, term, a, b);
  return op === 'and' ? common : within(plus(plus(a, b), common, op === 'or' ? -1n : -2n), 0n, maskOf(width));
}
