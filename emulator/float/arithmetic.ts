import type { Bits } from '../../core/bits/bits.js';
import { constant, FALSE } from '../../core/bits/concrete.js';
import { type Computed, type Environment, exactly, firstOf, ROUNDING } from './environment.js';
import { alignLeft, type Format, infinity, zero } from './format.js';
import { roundArithmetic, shiftSticky } from './round.js';
import { byShortcut } from './shortcut.js';
import { screened } from './special.js';
import { compact, type Float, type FloatLike, normalise, normalised, type Real, realOf, unpack } from './unpack.js';

export function add(env: Environment, left: FloatLike, right: FloatLike): Computed {
  return byShortcut('add', env, [left, right]) ?? sum(env, unpack(env, left), unpack(env, right));
}

export function subtract(env: Environment, left: FloatLike, right: FloatLike): Computed {
  const quick = byShortcut('subtract', env, [left, right]);
  if (quick) return quick;
  const b = unpack(env, right);
  // A NaN result comes from `bits`, and so keeps its sign.
  return sum(env, unpack(env, left), { ...b, sign: b.sign.not() });
}

/** Symmetric in its operands, so that a+b and b+a are one term apart from the choice of NaN. */
function sum(env: Environment, a: Float, b: Float): Computed {
  const { format } = a;
  const opposed = a.sign.xor(b.sign);
  return screened(env, [a, b], { invalid: a.infinite.and(b.infinite).and(opposed) }, () => {
    const [aIsLess, bIsLess] = [a.magnitude.ult(b.magnitude), b.magnitude.ult(a.magnitude)];
    const sign = a.sign.and(b.sign).or(a.sign.and(bIsLess).or(b.sign.and(aIsLess)));
    return firstOf([[a.infinite.or(b.infinite), () => exactly(infinity(format, sign))]], () => {
      const larger = realOf({ format, sign, magnitude: aIsLess.select(b.magnitude, a.magnitude) });
      const smaller = realOf({ format, sign, magnitude: aIsLess.select(a.magnitude, b.magnitude) });
      return orderedSum(env, format, larger, smaller, opposed);
    });
  });
}

/** The sign of `smaller` is not looked at: `opposed` says whether it differs from that of `larger`. */
function orderedSum(env: Environment, format: Format, larger: Real, smaller: Real, opposed: Bits): Computed {
  // One bit above for the carry, and three below so that rounding is right after a cancellation of one bit.
  const widened = ({ significand }: Real): Bits => FALSE.concat(alignLeft(significand, significand.width + 3));
  const addend = shiftSticky(widened(smaller), larger.exponent.sub(smaller.exponent));
  const significand = widened(larger).add(opposed.select(addend.neg(), addend));
  const signOfZero = opposed.select(env.rounding.eq(ROUNDING.down), larger.sign);
  return firstOf([[significand.eq(0), () => exactly(zero(format, signOfZero))]], () =>
    roundArithmetic(env, format, normalise({ sign: larger.sign, exponent: larger.exponent.add(1), significand })),
  );
}

function isPowerOfTwo({ significand }: Real): boolean {
  return significand.known === 1n << BigInt(significand.width - 1);
}

/** Normalises a significand that has at most one leading zero. */
function normaliseByOne(sign: Bits, exponent: Bits, significand: Bits): Real {
  const full = significand.msb();
  return {
    sign,
    exponent: exponent.sub(full.not().zext(exponent.width)),
    significand: full.select(significand, significand.shl(1)),
  };
}

/** The exact product of two normalised numbers. */
function productOf(sign: Bits, x: Real, y: Real): Real {
  const exponent = x.exponent.add(y.exponent);
  if (isPowerOfTwo(y)) return { sign, exponent, significand: x.significand };
  if (isPowerOfTwo(x)) return { sign, exponent, significand: y.significand };
  const width = x.significand.width + y.significand.width;
  return normaliseByOne(sign, exponent.add(1), x.significand.zext(width).mul(y.significand.zext(width)));
}

function isZeroTimesInfinity(a: Float, b: Float): Bits {
  return a.zero.and(b.infinite).or(b.zero.and(a.infinite));
}

export function multiply(env: Environment, left: FloatLike, right: FloatLike): Computed {
  const quick = byShortcut('multiply', env, [left, right]);
  if (quick) return quick;
  const [a, b] = [unpack(env, left), unpack(env, right)];
  const { format } = a;
  const sign = a.sign.xor(b.sign);
  return screened(env, [a, b], { invalid: isZeroTimesInfinity(a, b) }, () =>
    firstOf(
      [
        [a.infinite.or(b.infinite), () => exactly(infinity(format, sign))],
        [a.zero.or(b.zero), () => exactly(zero(format, sign))],
      ],
      () => roundArithmetic(env, format, productOf(sign, compact(a), compact(b))),
    ),
  );
}

function quotientOf(sign: Bits, x: Real, y: Real): Real {
  const exponent = x.exponent.sub(y.exponent);
  if (isPowerOfTwo(y)) return { sign, exponent, significand: x.significand };
  const precision = x.significand.width;
  const dividend = alignLeft(x.significand, 2 * precision + 1);
  const divisor = y.significand.zext(dividend.width);
  const real = normaliseByOne(sign, exponent, dividend.udiv(divisor).low(precision + 2));
  return { ...real, significand: real.significand.concat(dividend.urem(divisor).low(precision).ne(0)) };
}

export function divide(env: Environment, left: FloatLike, right: FloatLike): Computed {
  const quick = byShortcut('divide', env, [left, right]);
  if (quick) return quick;
  const [a, b] = [unpack(env, left), unpack(env, right)];
  const { format } = a;
  const sign = a.sign.xor(b.sign);
  const invalid = a.zero.and(b.zero).or(a.infinite.and(b.infinite));
  return screened(env, [a, b], { invalid, divideByZero: b.zero.and(a.infinite.not()) }, () =>
    firstOf(
      [
        [a.infinite.or(b.zero), () => exactly(infinity(format, sign))],
        [a.zero.or(b.infinite), () => exactly(zero(format, sign))],
      ],
      () => roundArithmetic(env, format, quotientOf(sign, normalised(a), normalised(b))),
    ),
  );
}

/** Digit by digit, each step no wider than it has to be. */
function rootOf({ sign, exponent, significand }: Real): Real {
  const digits = significand.width + 1;
  const padded = alignLeft(significand, 2 * digits);
  const radicand = exponent.bit(0).select(padded, padded.lshr(1));
  let root: Bits = constant(1, 1);
  let remainder = radicand.high(2).sub(1);
  for (let done = 1; done < digits; done++) {
    const current = remainder.concat(radicand.extract(2 * (digits - 1 - done), 2));
    const difference = current.sub(root.concat(constant(2, 1)).zext(current.width));
    const fits = difference.msb().not();
    remainder = fits.select(difference, current).low(done + 2);
    root = root.concat(fits);
  }
  return { sign, exponent: exponent.ashr(1), significand: root.concat(remainder.ne(0)) };
}

export function squareRoot(env: Environment, operand: FloatLike): Computed {
  const quick = byShortcut('squareRoot', env, [operand]);
  if (quick) return quick;
  const a = unpack(env, operand);
  return screened(env, [a], { invalid: a.sign.and(a.zero.not()) }, () =>
    firstOf([[a.zero.or(a.infinite), () => exactly(a.bits)]], () =>
      roundArithmetic(env, a.format, rootOf(normalised(a))),
    ),
  );
}

interface Negations {
  readonly negateProduct?: boolean;
  readonly negateAddend?: boolean;
}

/** `left * right + addend`, rounded once. The first NaN in that order wins, and is never negated. */
export function fusedMultiplyAdd(
  env: Environment,
  left: FloatLike,
  right: FloatLike,
  addend: FloatLike,
  { negateProduct, negateAddend }: Negations = {},
): Computed {
  const quick = byShortcut('fusedMultiplyAdd', env, [left, right, addend], [negateProduct, false, negateAddend]);
  if (quick) return quick;
  const [a, b, c] = [unpack(env, left), unpack(env, right), unpack(env, addend)];
  const { format } = a;
  const productSign = a.sign.xor(b.sign).xor(negateProduct ? 1 : 0);
  const addendSign = c.sign.xor(negateAddend ? 1 : 0);
  const opposed = productSign.xor(addendSign);
  const infiniteProduct = a.infinite.or(b.infinite);
  const invalid = isZeroTimesInfinity(a, b).or(infiniteProduct.and(c.infinite).and(opposed));
  const finite = (): Computed => {
    const width = 2 * format.precision;
    const product = sortKey(productOf(productSign, compact(a), compact(b)), a.zero.or(b.zero), width);
    const other = sortKey(normalised(c), c.zero, width);
    const productIsLess = product.slt(other);
    const sign = productIsLess.select(addendSign, productSign);
    const real = (key: Bits): Real => ({ sign, exponent: key.high(key.width - width), significand: key.low(width) });
    const [larger, smaller] = [productIsLess.select(other, product), productIsLess.select(product, other)];
    return orderedSum(env, format, real(larger), real(smaller), opposed);
  };
  return screened(env, [a, b, c], { invalid }, () =>
    firstOf(
      [
        [infiniteProduct, () => exactly(infinity(format, productSign))],
        [c.infinite, () => exactly(infinity(format, addendSign))],
      ],
      finite,
    ),
  );
}

/** The exponent above `width` bits of significand, which orders by magnitude as a signed number. */
function sortKey({ exponent, significand }: Real, isZero: Bits, width: number): Bits {
  return isZero.select(-(2 ** (exponent.width - 1)), exponent).concat(alignLeft(significand, width));
}
