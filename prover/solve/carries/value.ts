// An integer, written in two ways. Each division `dividend = modulus * quotient + remainder` brings two unknowns, and
// either can be put in terms of the other. Without remainders, carries cancel and congruences show. Without quotients,
// sizes show: what a long sum can reach is plain once each word that it leaves behind is known not to be negative.
import { greatest, least, productRange } from '../../terms/facts.js';
import { type Atom, type Atoms, added, constantIn, type Form, formOf, mapped, rangeOf, UNIT } from '../forms.js';
import { ceilDivide, floorDivide, gcd } from '../integers/polynomial.js';

export interface Value {
  /** Over inputs and quotients. */
  readonly exact: Form;
  /** `scale` times the value, over inputs and remainders. */
  readonly size: Form;
  readonly scale: bigint;
  readonly min: bigint;
  readonly max: bigint;
}

export function constant(value: bigint): Value {
  const form = formOf(UNIT, value);
  return { exact: form, size: form, scale: 1n, min: value, max: value };
}

export const ZERO: Value = constant(0n);
export const ONE: Value = constant(1n);

/** For an atom that is neither a quotient nor a remainder. */
export function unknown(atom: Atom): Value {
  const form = formOf(atom);
  return { exact: form, size: form, scale: 1n, min: atom.min, max: atom.max };
}

export function power(exponent: number): bigint {
  return 1n << BigInt(exponent);
}

export function spanOf({ min, max }: { min: bigint; max: bigint }): bigint {
  return max - min;
}

export function within(value: Value, min: bigint, max: bigint): Value {
  if (min <= value.min && value.max <= max) return value;
  return { ...value, min: greatest(value.min, min), max: least(value.max, max) };
}

/** A constant, if the range leaves one value. */
export function settled(value: Value): Value {
  return value.min === value.max ? constant(value.min) : value;
}

/** With its range cut down to what the atoms now allow. */
export function bounded(value: Value): Value {
  const [low, high] = rangeOf(value.size);
  return within(value, ceilDivide(low, value.scale), floorDivide(high, value.scale));
}

/** `a + factor * b` */
export function plus(a: Value, b: Value | bigint, factor: bigint = 1n): Value {
  if (typeof b === 'bigint') return plus(a, constant(b), factor);
  const scale = a.scale % b.scale === 0n ? a.scale : (a.scale / gcd(a.scale, b.scale)) * b.scale;
  const widening = scale / a.scale;
  const left = widening === 1n ? a.size : mapped(a.size, (coefficient) => coefficient * widening);
  const [low, high] = factor < 0n ? [b.max, b.min] : [b.min, b.max];
  return bounded({
    exact: added(a.exact, b.exact, factor),
    size: added(left, b.size, factor * (scale / b.scale)),
    scale,
    min: a.min + factor * low,
    max: a.max + factor * high,
  });
}

export function minus(a: Value, b: Value | bigint): Value {
  return plus(a, b, -1n);
}

export function times(value: Value, factor: bigint): Value {
  return plus(ZERO, value, factor);
}

/** `value / divisor`, where the divisor is positive and divides every coefficient of the exact form. */
export function divided(value: Value, divisor: bigint): Value {
  let bits = value.scale * divisor;
  for (const coefficient of value.size.values()) bits |= coefficient;
  const common = bits & -bits;
  return {
    exact: mapped(value.exact, (coefficient) => {
      if (coefficient % divisor !== 0n) throw new Error('an exact division left a remainder');
      return coefficient / divisor;
    }),
    size: common === 1n ? value.size : mapped(value.size, (coefficient) => coefficient / common),
    scale: (value.scale * divisor) / common,
    min: ceilDivide(value.min, divisor),
    max: floorDivide(value.max, divisor),
  };
}

export function product(atoms: Atoms, a: Value, b: Value): Value {
  const [min, max] = productRange(a.min, a.max, b.min, b.max);
  const [exact, size] = [atoms.multiply(a.exact, b.exact), atoms.multiply(a.size, b.size)];
  return bounded({ exact, size, scale: a.scale * b.scale, min, max });
}

/** The greatest number that divides all of a form's coefficients but the constant, or 0 if it has no others. */
export function strideOf(form: Form): bigint {
  let stride = 0n;
  for (const [atom, coefficient] of form) if (atom !== UNIT && stride !== 1n) stride = gcd(stride, coefficient);
  return stride;
}

/** `value`, with its range cut down to the numbers that `equal`, a form with the same value, can take. */
export function aligned(value: Value, equal: Form = value.exact): Value {
  const [stride, offset] = [strideOf(equal), constantIn(equal)];
  if (stride === 0n) return within(value, offset, offset);
  const [first, last] = [ceilDivide(value.min - offset, stride), floorDivide(value.max - offset, stride)];
  return within(value, offset + stride * first, offset + stride * last);
}

/** For a value that is either `min` or `max`: 0 for the one and 1 for the other. */
export function selectorOf(value: Value): Value | undefined {
  const span = spanOf(value);
  const isTwoValued =
    span > 0n && strideOf(value.exact) % span === 0n && (constantIn(value.exact) - value.min) % span === 0n;
  return isTwoValued ? divided(minus(value, value.min), span) : undefined;
}
