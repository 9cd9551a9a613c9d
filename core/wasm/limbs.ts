// Arithmetic on values of any width, as words, lowest first. The bits above the width are always zero.
import { maskOf } from '../bits/operations.js';
import { WORD, type Word } from './words.js';

export type Limbs = readonly Word[];

const DIGIT = 32;

export function limbCount(width: number): number {
  return Math.ceil(width / WORD);
}

function zeroOf([first]: Limbs): Word {
  return first.kernel.of(0);
}

/** `width` bits from `offset` upwards. Bits outside the value are zero, so a negative offset shifts it up. */
export function slice(value: Limbs, offset: number, width: number): Word[] {
  const limb = (index: number): Word => value[index] ?? zeroOf(value);
  const [first, shift] = [Math.floor(offset / WORD), offset & (WORD - 1)];
  return Array.from({ length: limbCount(width) }, (_, index) => {
    const wanted = Math.min(WORD, width - index * WORD);
    const low = limb(first + index).lshr(shift);
    return (shift + wanted > WORD ? low.or(limb(first + index + 1).shl(WORD - shift)) : low).low(wanted);
  });
}

export function bitwise(op: 'and' | 'or' | 'xor', a: Limbs, b: Limbs): Word[] {
  return a.map((limb, index) => limb.apply(op, b[index]));
}

export function choose(condition: Word, whenTrue: Limbs, whenFalse: Limbs): Word[] {
  return whenTrue.map((limb, index) => condition.select(limb, whenFalse[index]));
}

export function signOf(value: Limbs, width: number): Word {
  return slice(value, width - 1, 1)[0];
}

export function signExtend(value: Limbs, from: number, width: number): Word[] {
  const top = value[value.length - 1].signed(from - WORD * (value.length - 1));
  const fill = new Array<Word>(limbCount(width) - value.length).fill(top.apply('ashr', WORD - 1));
  return slice([...value.slice(0, -1), top, ...fill], 0, width);
}

export function addOrSubtract(op: 'add' | 'sub', a: Limbs, b: Limbs, width: number): Word[] {
  let carry = zeroOf(a);
  const step = (x: Word, y: Word): [Word, Word] => {
    const result = x.apply(op, y);
    if (y.known === 0n || (op === 'add' && (x.known === 0n || Math.max(x.bits, y.bits) < WORD)))
      return [result, zeroOf(a)];
    return [result, op === 'add' ? result.ult(x) : x.ult(y)];
  };
  const limbs = a.map((limb, index) => {
    const [partial, first] = step(limb, b[index]);
    const [result, second] = step(partial, carry);
    carry = first.or(second);
    return result;
  });
  return slice(limbs, 0, width);
}

export function negateIf(condition: Word, value: Limbs, width: number): Word[] {
  const ones = signExtend([condition], 1, width);
  return addOrSubtract('sub', bitwise('xor', value, ones), ones, width);
}

export function isZero(value: Limbs): Word {
  return value.reduce((all, limb) => all.or(limb)).eq(0);
}

export function isEqual(a: Limbs, b: Limbs): Word {
  return a.map((limb, index) => limb.eq(b[index])).reduce((all, same) => all.and(same));
}

export function isLess(op: 'ult' | 'slt', a: Limbs, b: Limbs, width: number): Word {
  return a.reduce((below, x, index) => {
    const spare = WORD * a.length - width;
    const less =
      op === 'slt' && index === a.length - 1 ? x.shl(spare).apply('slt', b[index].shl(spare)) : x.ult(b[index]);
    return less.or(x.eq(b[index]).and(below));
  }, zeroOf(a));
}

export function countBits(op: 'popcount' | 'clz' | 'ctz', value: Limbs, width: number): Word {
  if (op === 'popcount') return value.reduce((sum, limb) => sum.add(limb.count(op)), zeroOf(value));
  const spare = WORD * value.length - width;
  // A one just above the value ends the count of trailing zeros at the width.
  const marked = spare === 0 ? value : value.with(-1, value[value.length - 1].or(1n << BigInt(WORD - spare)));
  const [last, ...others] = op === 'clz' ? value : marked.toReversed();
  const count = others.reduce((after, limb) => limb.eq(0).select(after.add(WORD), limb.count(op)), last.count(op));
  return (op === 'clz' ? count.sub(spare) : count).low(32 - Math.clz32(width));
}

/** Shifts by a count that is less than the width, bringing in copies of `fill`. */
function shiftWithin(value: Limbs, count: Word, isLeft: boolean, fill: Word): Word[] {
  let limbs = [...value];
  const towards = isLeft ? -1 : 1;
  for (let stage = 0, step = 1; step < value.length; stage++, step *= 2) {
    const moved = limbs.map((_, index) => limbs[index + towards * step] ?? fill);
    limbs = choose(count.lshr(6 + stage).and(1), moved, limbs);
  }
  const [near, far] = isLeft ? (['shl', 'lshr'] as const) : (['lshr', 'shl'] as const);
  // In two steps, since a shift by 64 would be one by 0.
  const spill = (limb: Word): Word => limb.apply(far, 1).apply(far, count.xor(WORD - 1));
  return limbs.map((limb, index) => limb.apply(near, count).or(spill(limbs[index + towards] ?? fill)));
}

export function shift(op: 'shl' | 'lshr' | 'ashr', value: Limbs, amount: Limbs, width: number): Word[] {
  const [count, ...rest] = amount;
  const isWithin = count.ult(width).and(isZero([zeroOf(value), ...rest]));
  const whole = op === 'ashr' ? signExtend(value, width, WORD * value.length) : value;
  const fill = op === 'ashr' ? whole[whole.length - 1].apply('ashr', WORD - 1) : zeroOf(value);
  const shifted = value.length === 1 ? [whole[0].apply(op, count)] : shiftWithin(whole, count, op === 'shl', fill);
  return slice(
    shifted.map((limb) => isWithin.select(limb, fill)),
    0,
    width,
  );
}

/** Halves of words, whose products fit in one. Leading digits that are known to be zero are left off. */
function digitsOf(value: Limbs): Word[] {
  const digits = value.flatMap((limb) => [limb.low(DIGIT), limb.lshr(DIGIT)]);
  return digits.slice(0, Math.max(1, digits.findLastIndex(({ bits }) => bits > 0) + 1));
}

function fromDigits(digits: Limbs, width: number): Word[] {
  const digit = (index: number): Word => digits[index] ?? zeroOf(digits);
  const limbs = Array.from({ length: limbCount(width) }, (_, index) =>
    digit(2 * index).or(digit(2 * index + 1).shl(DIGIT)),
  );
  return slice(limbs, 0, width);
}

export function multiply(a: Limbs, b: Limbs, width: number): Word[] {
  if (width <= WORD) return [a[0].mul(b[0]).low(width)];
  const product = new Array<Word>(Math.ceil(width / DIGIT)).fill(zeroOf(a));
  const others = digitsOf(b);
  for (const [row, x] of digitsOf(a).entries()) {
    let carry = zeroOf(a);
    for (let column = 0; column <= others.length && row + column < product.length; column++) {
      const sum = x
        .mul(others[column] ?? 0)
        .add(product[row + column])
        .add(carry);
      [product[row + column], carry] = [sum.low(DIGIT), sum.lshr(DIGIT)];
    }
  }
  return fromDigits(product, width);
}

/**
 * Long division by a value that is not zero. With the divisor shifted until its top bit is set, a digit of the
 * quotient that is guessed from the leading digits is at most two too large.
 */
function longDivision(dividend: Limbs, divisor: Limbs, width: number): [Word[], Word[]] {
  const zero = zeroOf(dividend);
  const [steps, size] = [digitsOf(dividend).length, DIGIT * digitsOf(divisor).length];
  const scale = countBits('clz', slice(divisor, 0, size), size);
  const scaled = (value: Limbs, to: number): Word[] => shiftWithin(slice(value, 0, to), scale, true, zero);
  const [top, bottom] = [scaled(dividend, size + DIGIT * steps), slice(scaled(divisor, size), 0, size)];
  // One more bit than a partial remainder needs, for the sign.
  const room = size + DIGIT + 1;
  const [leading] = slice(bottom, size - DIGIT, DIGIT);
  const unit = slice(bottom, 0, room);
  const quotient: Word[] = [];
  let rest = slice(top, DIGIT * steps, size);
  for (let step = steps - 1; step >= 0; step--) {
    rest = bitwise('or', slice(rest, -DIGIT, room), slice(slice(top, DIGIT * step, DIGIT), 0, room));
    const guess = slice(rest, size - DIGIT, WORD)[0].apply('udiv', leading);
    let digit = guess.ult(maskOf(DIGIT)).select(guess, maskOf(DIGIT)).low(DIGIT);
    rest = addOrSubtract('sub', rest, multiply(slice([digit], 0, room), unit, room), room);
    for (let corrections = size > DIGIT ? 2 : 0; corrections > 0; corrections--) {
      const isOver = signOf(rest, room);
      digit = digit.sub(isOver);
      rest = addOrSubtract('add', rest, bitwise('and', unit, signExtend([isOver], 1, room)), room);
    }
    quotient[step] = digit.low(DIGIT);
    rest = slice(rest, 0, size);
  }
  return [fromDigits(quotient, width), slice(shiftWithin(rest, scale, false, zero), 0, width)];
}

/** The quotient and remainder. By zero, they are all ones and the dividend. */
export function divide(a: Limbs, b: Limbs, width: number): [Word[], Word[]] {
  const byZero = isZero(b);
  const divisor = b.with(0, b[0].or(byZero));
  const isShort = [a, b].every((value) => digitsOf(value).length <= WORD / DIGIT);
  const inOneWord = (op: 'udiv' | 'urem'): Word[] => slice([a[0].apply(op, divisor[0])], 0, width);
  const [quotient, remainder] = isShort ? [inOneWord('udiv'), inOneWord('urem')] : longDivision(a, divisor, width);
  return [bitwise('or', quotient, signExtend([byZero], 1, width)), choose(byZero, a, remainder)];
}
