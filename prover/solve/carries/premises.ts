// What is taken to hold, and all that is concluded from it: bounds, equations and contradictions.
import type { Effort } from '../effort.js';
import { type Atom, accumulate, added, constantIn, type Form, formOf, mapped, rangeOf, UNIT } from '../forms.js';
import { floorDivide, magnitude } from '../integers/polynomial.js';
import { maximise, type Point, type Suggestion } from './simplex.js';
import { aligned, strideOf, times, type Value, within } from './value.js';

/** `scale * objective` is at most this, whatever the weights are: the rows are taken out, and added again as bounds. */
export function checkedBound(objective: Form, { scale, weights }: Suggestion): bigint {
  const rest = mapped(objective, (coefficient) => coefficient * scale);
  let bound = 0n;
  for (const [row, weight] of weights) {
    accumulate(rest, row.size, -weight);
    bound += weight * row.scale * (weight > 0n ? row.max : row.min);
  }
  return bound + rangeOf(rest)[1];
}

/** Rows are values that are taken to lie within their ranges. Adding one gives new premises. */
export class Premises {
  constructor(
    private readonly effort: Effort,
    readonly rows: readonly Value[] = [],
    /** For each atom that an equation has been solved for: a form that is zero, in which its coefficient is 1. */
    private readonly solved: ReadonlyMap<Atom, Form> = new Map(),
    /** Whether the rows plainly cannot all hold. */
    readonly isAbsurd: boolean = false,
  ) {}

  /** An equal form, without the atoms that equations have been solved for. */
  simplified(form: Form): Form {
    let result = form;
    for (const [atom, zero] of this.solved) {
      const coefficient = result.get(atom);
      if (coefficient !== undefined) result = added(result, zero, -coefficient);
    }
    this.effort.spend(this.solved.size + result.size);
    return result;
  }

  /** These premises, and that `value` lies from `min` to `max`. */
  with(value: Value, min: bigint = value.min, max: bigint = value.max): Premises {
    if (this.isAbsurd) return this;
    const equal = this.simplified(value.exact);
    const row = aligned(within(value, min, max), equal);
    const stride = strideOf(equal);
    if (row.min > row.max) return new Premises(this.effort, this.rows, this.solved, true);
    if (stride === 0n) return this;
    const zero = row.min === row.max && mapped(added(equal, formOf(UNIT, -row.min)), (each) => each / stride);
    const units = [...(zero || [])].filter(([atom, coefficient]) => atom !== UNIT && magnitude(coefficient) === 1n);
    if (!zero || units.length === 0) return new Premises(this.effort, [...this.rows, row], this.solved);

    const [atom, sign] = units.reduce((a, b) => (a[0].id > b[0].id ? a : b));
    const solved = new Map(this.solved).set(
      atom,
      mapped(zero, (coefficient) => coefficient * sign),
    );
    // A new equation can round the bounds of the other rows.
    const next = new Premises(this.effort, [], solved);
    const rows = [...this.rows.map((other) => aligned(other, next.simplified(other.exact))), row];
    const isAbsurd = rows.some((each) => each.min > each.max);
    return new Premises(this.effort, rows, solved, isAbsurd);
  }

  /** `value` with the narrowest range that the rows give it. The range is empty if they contradict each other. */
  narrowed(value: Value): Value {
    const equal = this.simplified(value.exact);
    if (this.rows.length === 0 || strideOf(equal) === 0n) return aligned(value, equal);
    return aligned(within(value, -this.upperBound(times(value, -1n)), this.upperBound(value)), equal);
  }

  /** A point that meets the rows, which need not be whole numbers, or 'none' if there cannot be any. */
  point(): Point | 'none' | undefined {
    if (this.isAbsurd) return 'none';
    const suggestion = maximise(new Map(), this.rows, this.effort);
    return checkedBound(new Map(), suggestion) < 0n ? 'none' : suggestion.point;
  }

  /** The value of `form`, if the equations settle it. */
  constantOf(form: Form): bigint | undefined {
    const equal = this.simplified(form);
    return strideOf(equal) === 0n ? constantIn(equal) : undefined;
  }

  private upperBound(value: Value): bigint {
    const suggestion = maximise(value.size, this.rows, this.effort);
    const bound = checkedBound(value.size, suggestion);
    if (suggestion.scale > 0n) return floorDivide(bound, suggestion.scale * value.scale);
    return suggestion.scale === 0n && bound < 0n ? value.min - 1n : value.max;
  }
}
