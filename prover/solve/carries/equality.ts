// Shows that a difference is zero. What is left of it once the carries have cancelled are those that the code drops,
// so the work is in showing that they are zero, or add up to it.
import { type Form, formOf, isConstant, mapped, reduced, UNIT } from '../forms.js';
import { magnitude } from '../integers/polynomial.js';
import { inverse } from '../integers/residues.js';
import { quotientsIn } from './directions.js';
import type { Division, Numbers } from './numbers.js';
import type { Premises } from './premises.js';
import type { Search } from './search.js';
import type { Value } from './value.js';

const MAX_LIFTS = 4;
const MAX_SEARCHES = 6;

function heightOf(form: Form): bigint {
  return [...form.values()].reduce((bits, coefficient) => bits | magnitude(coefficient), 0n);
}

/** Guesses at forms that are zero, and would make `rest` a multiple of the modulus, or bring it nearer to one. */
function* lemmasFor(numbers: Numbers, rest: Form, modulus: bigint | undefined): Generator<Form> {
  const quotients = quotientsIn(numbers, rest);
  const weights = [...new Set(quotients.map((atom) => magnitude(rest.get(atom) as bigint)))];
  const lifts = weights.slice(0, MAX_LIFTS).flatMap((weight) => {
    const factor = modulus && inverse(weight, modulus);
    return factor
      ? [
          reduced(
            mapped(rest, (coefficient) => coefficient * factor),
            modulus,
          ),
        ]
      : [];
  });
  const whole = modulus ? lifts.sort((a, b) => Number(heightOf(a) - heightOf(b)))[0] : rest;
  // Carries that are each zero come first, since a bound on a later one may rest on them.
  const groups = weights
    .toReversed()
    .map((weight) =>
      mapped(rest, (coefficient, atom) =>
        atom !== UNIT && magnitude(coefficient) === weight ? coefficient / weight : 0n,
      ),
    );
  if (whole) yield whole;
  yield* groups;
  yield* quotients.toReversed().map((atom) => formOf(atom));
}

export class Equality {
  /** What was left of the last difference that was not shown to be zero. */
  rest: Form | undefined;

  constructor(
    private readonly numbers: Numbers,
    private readonly search: Search,
    /** The effort for one search. */
    private readonly patience: number,
  ) {}

  /** Premises that follow from those given and make `difference` zero, if any are found. */
  zero(premises: Premises, difference: Value, guess?: bigint): Premises | undefined {
    const { divisions } = this.numbers;
    const moduli = quotientsIn(this.numbers, difference.exact).map((atom) => (divisions.get(atom) as Division).modulus);
    const modulus = guess ?? moduli.find((each) => (each & (each - 1n)) !== 0n);
    const known = this.multiple(premises, difference, modulus);
    const isZero = known && (!modulus || this.isWithin(known, difference, modulus - 1n));
    return isZero ? known.with(difference, 0n, 0n) : undefined;
  }

  /** Premises that follow from those given and make `value` a multiple of the modulus, or zero without one. */
  private multiple(given: Premises, value: Value, modulus: bigint | undefined): Premises | undefined {
    for (let premises: Premises | undefined = given; premises; ) {
      const whole: Form = premises.simplified(value.exact);
      const rest: Form = modulus ? reduced(whole, modulus) : whole;
      if (rest.size === 0 || premises.isAbsurd) return premises;
      this.rest = rest;
      premises = this.withLemma(premises, rest, modulus);
    }
    return undefined;
  }

  private isWithin(premises: Premises, value: Value, limit: bigint): boolean {
    return (
      this.numbers.effort.attempt(() => this.search.isWithin(premises, value, -limit, limit), this.patience) ?? false
    );
  }

  private withLemma(premises: Premises, rest: Form, modulus: bigint | undefined): Premises | undefined {
    const { numbers } = this;
    const lemmas = [...lemmasFor(numbers, rest, modulus)].filter((form) => !isConstant(form));
    const values: Value[] = [];
    const learn = (value: Value, known: bigint): Premises | undefined => {
      const next = premises.with(value, known, known);
      return next.isAbsurd || next.constantOf(value.exact) !== undefined ? next : undefined;
    };
    for (const form of lemmas) {
      const value = premises.narrowed(numbers.valueOf(form));
      const next = value.min >= value.max ? learn(value, value.min) : undefined;
      if (next) return next;
      values.push(value);
    }
    for (const value of values.slice(0, MAX_SEARCHES)) {
      const next = this.isWithin(premises, value, 0n) ? learn(value, 0n) : undefined;
      if (next) return next;
    }
    return undefined;
  }
}
