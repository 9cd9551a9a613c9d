// The operations on values that bring new unknowns: remainders and products.
import { greatest, least } from '../../terms/facts.js';
import type { Term } from '../../terms/index.js';
import type { Effort } from '../effort.js';
import {
  type Atom,
  Atoms,
  added,
  constantIn,
  type Form,
  factorsOf,
  formOf,
  isConstant,
  keyOf,
  mapped,
  rangeOf,
  reduced,
  residue,
  UNIT,
} from '../forms.js';
import { floorDivide, gcd } from '../integers/polynomial.js';
import { Margins } from './margins.js';
import { Premises } from './premises.js';
import {
  constant,
  divided,
  minus,
  plus,
  product,
  selectorOf,
  settled,
  spanOf,
  times,
  unknown,
  type Value,
  within,
} from './value.js';

const MAX_PRODUCT_PARTS = 5000;
const MAX_DEGREE = 4;
const MAX_MISSES = 3;
/** An atom with no more values than this is taken for a carry. */
export const CARRY_SPAN = 3n;

/** `dividend` is `modulus` times the quotient, plus the remainder and a constant. */
export interface Division {
  readonly dividend: Value;
  readonly modulus: bigint;
  readonly quotientAtom: Atom;
  readonly remainderAtom: Atom;
  readonly quotient: Value;
  readonly remainder: Value;
  readonly subject: Term | undefined;
}

function degreeOf({ exact }: Value): number {
  return Math.max(0, ...Array.from(exact.keys(), (atom) => factorsOf(atom).length));
}

function classOf(rest: Form, modulus: bigint): string {
  return `${modulus.toString(32)} ${keyOf(rest)}`;
}

export class Numbers {
  readonly atoms: Atoms = new Atoms();
  /** By quotient, and by remainder. */
  readonly divisions: Map<Atom, Division> = new Map();
  /** Every range is that for the inputs which meet these. */
  premises: Premises;
  /** The term that new divisions are put down to in reports. */
  subject: Term | undefined;
  /** By modulus and congruence class. Congruent dividends share a remainder, which is what makes carries cancel. */
  private readonly remainders = new Map<string, Value>();
  private misses = 0;
  private readonly constrained = new Set<Atom>();
  private readonly margins = new Margins(this.atoms, (atom) => this.divisions.get(atom)?.remainder);

  constructor(
    readonly effort: Effort,
    /** A closer look at whether the premises keep a value from `min` to `max`. */
    private readonly isWithin: (value: Value, min: bigint, max: bigint) => boolean,
  ) {
    this.premises = new Premises(effort);
  }

  assume(value: Value, min: bigint = value.min, max: bigint = value.max): void {
    this.premises = this.premises.with(value, min, max);
    for (const atom of value.size.keys()) if (atom !== UNIT) this.constrained.add(atom);
  }

  /** As `assume`, and a bound on a sum of inputs also narrows each of them, and bounds products with the sum. */
  assumeBound(value: Value, min: bigint, max: bigint): void {
    this.assume(value, min, max);
    const isPlain = [...value.exact.keys()].every((atom) => atom.factors.length === 0 && !this.divisions.has(atom));
    if (!isPlain && min === max && spanOf(value) <= CARRY_SPAN) this.margins.addZero(minus(value, min));
    if (!isPlain || this.premises.isAbsurd) return;
    const sides = [
      ...(min > value.min ? [minus(value, min)] : []),
      ...(max < value.max ? [minus(constant(max), value)] : []),
    ];
    for (const margin of sides) {
      const [, room] = rangeOf(margin.exact);
      for (const [atom, coefficient] of room < 0n ? [] : margin.exact) {
        if (coefficient < 0n) atom.max = least(atom.max, atom.min + room / -coefficient);
        else atom.min = greatest(atom.min, atom.max - room / coefficient);
      }
      if (margin.exact.size > 2) this.margins.addNatural(margin);
    }
  }

  /** The value that has this exact form. */
  valueOf(form: Form): Value {
    const isPlain = (atom: Atom): boolean => !factorsOf(atom).some((factor) => this.divisions.has(factor));
    const plain = mapped(form, (coefficient, atom) => (isPlain(atom) ? coefficient : 0n));
    const [min, max] = rangeOf(plain);
    let total: Value = { exact: plain, size: plain, scale: 1n, min, max };
    this.effort.spend(form.size);
    for (const [atom, coefficient] of form) {
      if (plain.has(atom)) continue;
      const factors = factorsOf(atom).map((factor) => this.divisions.get(factor)?.quotient ?? unknown(factor));
      const part = factors.reduce((a, b) => product(this.atoms, a, b));
      total = plus(total, part, coefficient);
      this.effort.spend(total.size.size);
    }
    return total;
  }

  /** Nothing if the product is too large to write out. */
  multiply(a: Value, b: Value): Value | undefined {
    if (isConstant(a.exact)) return times(b, constantIn(a.exact));
    if (isConstant(b.exact)) return times(a, constantIn(b.exact));
    const parts = a.exact.size * b.exact.size + a.size.size * b.size.size;
    if (parts > MAX_PRODUCT_PARTS || degreeOf(a) + degreeOf(b) > MAX_DEGREE) return undefined;
    this.effort.spend(8 * parts);
    for (const row of this.margins.boundsOnProduct(a, b)) this.assume(row);
    return product(this.atoms, a, b);
  }

  /** From 0 to `modulus - 1`. Its exact form is congruent to the dividend's, coefficient by coefficient. */
  remainder(dividend: Value, modulus: bigint): Value {
    this.effort.spend(4 * (dividend.exact.size + dividend.size.size));
    const rest = reduced(dividend.exact, modulus);
    if (isConstant(rest)) return constant(residue(constantIn(rest), modulus));
    const key = classOf(rest, modulus);
    const direct = this.withoutDividing(dividend, modulus);
    const earlier = this.remainders.get(key) ?? this.complementOfEarlier(rest, modulus);
    if (earlier && direct) {
      const difference = minus(earlier, direct);
      if (difference.exact.size > 0) this.assume(difference, 0n, 0n);
      return within(earlier, direct.min, direct.max);
    }
    const remainder = earlier ?? direct ?? this.newRemainder(dividend, rest, modulus);
    this.remainders.set(key, remainder);
    return remainder;
  }

  /** Whether the remainder has been asked for before. */
  isWord({ exact }: Value, modulus: bigint): boolean {
    return this.remainders.has(classOf(reduced(exact, modulus), modulus));
  }

  /** Rounded down. */
  quotient(dividend: Value, modulus: bigint): Value {
    const [min, max] = [floorDivide(dividend.min, modulus), floorDivide(dividend.max, modulus)];
    if (min === max) return constant(min);
    return settled(within(divided(minus(dividend, this.remainder(dividend, modulus)), modulus), min, max));
  }

  /** With the range that the premises give it, unless they contradict each other. */
  narrowed(value: Value): Value {
    const narrow = this.premises.narrowed(value);
    return narrow.min > narrow.max ? value : narrow;
  }

  private complementOfEarlier(rest: Form, modulus: bigint): Value | undefined {
    const complement = reduced(added(formOf(UNIT, -1n), rest, -1n), modulus);
    const earlier = this.remainders.get(classOf(complement, modulus));
    return earlier && minus(constant(modulus - 1n), earlier);
  }

  /** The remainder, if the quotient has one value, or the dividend two. */
  private withoutDividing(dividend: Value, modulus: bigint): Value | undefined {
    const { min, max } = dividend;
    const quotient = floorDivide(min, modulus);
    if (quotient === floorDivide(max, modulus)) return quotient === 0n ? dividend : minus(dividend, quotient * modulus);
    const [selector, low, high] = [selectorOf(dividend), residue(min, modulus), residue(max, modulus)];
    return selector && plus(constant(low), selector, high - low);
  }

  private newRemainder(wide: Value, rest: Form, modulus: bigint): Value {
    const [low, high] = rangeOf(rest);
    const dividend = this.trimmed(this.mayBeNarrowed(wide, modulus) ? this.narrowed(wide) : wide, modulus);
    const found =
      this.withoutDividing(dividend, modulus) ??
      (high - low < modulus ? this.withoutDividing(this.valueOf(rest), modulus) : undefined) ??
      this.byDigits(dividend, rest, modulus);
    if (found) return found;

    const first = floorDivide(dividend.min, modulus);
    const span = floorDivide(dividend.max, modulus) - first;
    const [quotientAtom, remainderAtom] = [this.atoms.fresh(0n, span), this.atoms.fresh(0n, modulus - 1n)];
    const shifted = minus(dividend, first * modulus);
    const remainder = { ...unknown(remainderAtom), exact: added(shifted.exact, formOf(quotientAtom), -modulus) };
    const quotient = { ...divided(minus(shifted, remainder), modulus), min: 0n, max: span };
    const division = { dividend, modulus, quotientAtom, remainderAtom, quotient, remainder, subject: this.subject };
    this.divisions.set(quotientAtom, division).set(remainderAtom, division);
    return remainder;
  }

  /**
   * Tries harder where a wrap is unlikely to be real: a small value that seems to go just below zero, and two carries
   * that seem to be both set, or both clear.
   */
  private trimmed(value: Value, modulus: bigint): Value {
    const { min, max } = value;
    const isNarrow = spanOf(value) > 2n * CARRY_SPAN && 2n * spanOf(value) < modulus;
    const guesses = isNarrow && min < 0n && min >= -CARRY_SPAN ? [within(value, 0n, max)] : [];
    if (modulus === 2n && spanOf(value) === 2n)
      guesses.push(within(value, min + 1n, max), within(value, min, max - 1n));
    const found =
      this.misses < MAX_MISSES ? guesses.find((each) => this.isWithin(value, each.min, each.max)) : undefined;
    if (!found && guesses.length > 0) this.misses++;
    return found ?? value;
  }

  /** A guess at whether the premises can keep `value` from wrapping. */
  private mayBeNarrowed(value: Value, modulus: bigint): boolean {
    const { size, scale } = value;
    if (![...size.keys()].some((atom) => this.constrained.has(atom))) return false;
    if (spanOf(value) <= 2n * CARRY_SPAN) return true;
    const [low, high] = rangeOf(mapped(size, (coefficient, atom) => (this.constrained.has(atom) ? 0n : coefficient)));
    const [min, max] = rangeOf(size);
    const [free, whole] = [(high - low) / scale, (max - min) / scale];
    return free < modulus && free < whole && whole < 4n * modulus;
  }

  /** When the dividend is `unit * high + low`, and `low` never carries into the rest, only `high` needs dividing. */
  private byDigits(dividend: Value, rest: Form, modulus: bigint): Value | undefined {
    let unit = modulus;
    const wide = [...rest].filter(([atom]) => spanOf(atom) > CARRY_SPAN);
    for (const [atom, coefficient] of wide.length > 0 ? wide : rest) if (atom !== UNIT) unit = gcd(unit, coefficient);
    if (unit === 1n) return undefined;
    const digit = this.valueOf(mapped(rest, (coefficient) => (coefficient % unit === 0n ? 0n : coefficient)));
    const low = this.withoutDividing(digit, unit);
    if (!low) return undefined;
    return plus(low, this.remainder(divided(minus(dividend, low), unit), modulus / unit), unit);
  }
}
