// Branch and bound. Each branch cuts the range of a whole number into parts that cover it.
import { type Atom, type Form, isConstant } from '../forms.js';
import { floorDivide } from '../integers/polynomial.js';
import { directionsFor, divisionsUnder } from './directions.js';
import { CARRY_SPAN, type Numbers } from './numbers.js';
import type { Premises } from './premises.js';
import type { Point } from './simplex.js';
import { spanOf, unknown, type Value } from './value.js';

/** How many directions have their ranges worked out at each branch. */
const PROBES = 4;
const MAX_DEPTH = 60;

interface Branch {
  readonly value: Value;
  readonly parts: readonly (readonly [bigint, bigint])[];
}

function eachValueOf(value: Value): Branch {
  const count = Math.max(Number(spanOf(value)) + 1, 0);
  return { value, parts: Array.from({ length: count }, (_, i) => [value.min + BigInt(i), value.min + BigInt(i)]) };
}

/** If `value` is not a whole number within its range at `point`: a branch that leaves the point out. */
function branchAt(point: Point, value: Value): Branch | undefined {
  const [numerator, denominator] = [point.numerator(value.size), point.denominator * value.scale];
  const below = floorDivide(numerator, denominator);
  if (below * denominator === numerator && value.min <= below && below <= value.max) return undefined;
  if (spanOf(value) <= CARRY_SPAN) return eachValueOf(value);
  return {
    value,
    parts: [
      [value.min, below],
      [below + 1n, value.max],
    ],
  };
}

export class Search {
  constructor(
    private readonly numbers: Numbers,
    /** Values that are taken not to be zero. */
    private readonly nonzero: readonly Value[],
    /** Is shown each point on the way, and ends the search by accepting one. */
    private readonly accepts: (point: Point) => boolean,
    private readonly inputs: readonly Atom[],
  ) {}

  /** Whether no input meets the premises. `goals` are the values on which that is likely to turn. */
  isImpossible(premises: Premises, goals: readonly Value[], depth: number = 0): boolean {
    const point = premises.point();
    if (point === 'none') return true;
    const branch =
      point && depth < MAX_DEPTH && !this.accepts(point)
        ? (this.aroundZero(point) ?? this.bySmallRange(premises, goals, point) ?? this.byFraction(premises, point))
        : undefined;
    const isClosed = ([min, max]: readonly [bigint, bigint]): boolean =>
      this.isImpossible(premises.with((branch as Branch).value, min, max), goals, depth + 1);
    return branch?.parts.every(isClosed) ?? false;
  }

  /** Whether the premises keep `value` from `min` to `max`. */
  isWithin(premises: Premises, value: Value, min: bigint, max: bigint): boolean {
    return (
      this.isImpossible(premises.with(value, max + 1n), [value]) &&
      this.isImpossible(premises.with(value, value.min, min - 1n), [value])
    );
  }

  private aroundZero(point: Point): Branch | undefined {
    const value = this.nonzero.find(({ size, scale }) => {
      const [numerator, one] = [point.numerator(size), point.denominator * scale];
      return -one < numerator && numerator < one;
    });
    return (
      value && {
        value,
        parts: [
          [1n, value.max],
          [value.min, -1n],
        ],
      }
    );
  }

  private bySmallRange(premises: Premises, goals: readonly Value[], point: Point): Branch | undefined {
    const { numbers } = this;
    const isOpen = (form: Form): boolean => !isConstant(premises.simplified(form));
    const forms = goals.map(({ exact }) => exact);
    let fallback: Branch | undefined;
    for (const form of directionsFor(numbers, forms).filter(isOpen).slice(0, PROBES)) {
      const value = premises.narrowed(numbers.valueOf(form));
      if (spanOf(value) <= 0n) return eachValueOf(value);
      if (spanOf(value) <= CARRY_SPAN && branchAt(point, value)) fallback ??= eachValueOf(value);
    }
    return fallback;
  }

  private byFraction(premises: Premises, point: Point): Branch | undefined {
    const divisions = divisionsUnder(
      this.numbers,
      [...premises.rows, ...this.nonzero].map(({ exact }) => exact),
    );
    const quotients = divisions.map(({ quotient }) => quotient);
    const isSmall = (value: Value): boolean => spanOf(value) <= CARRY_SPAN;
    for (const value of [
      ...quotients.filter(isSmall),
      ...quotients.filter((each) => !isSmall(each)),
      ...this.inputs.map(unknown),
    ]) {
      const branch = branchAt(point, value);
      if (branch) return branch;
    }
    return undefined;
  }
}
