// The dual simplex method, in exact numbers. It only suggests weights, which `Premises` checks, so it need not be right.
import { bitLength } from '../../../core/bits/operations.js';
import type { Effort } from '../effort.js';
import { type Atom, accumulate, type Form, mapped } from '../forms.js';
import { gcd, magnitude } from '../integers/polynomial.js';
import type { Value } from './value.js';

const MAX_PIVOTS = 150;

/** An atom, or the size form of a row. */
type Variable = Atom | Value;

/** `divisor` times some variable, in terms of those that are at a bound. */
interface Line {
  parts: Map<Variable, bigint>;
  divisor: bigint;
}

/** Fractions with one denominator. */
export interface Point {
  readonly denominator: bigint;
  numerator(form: Form): bigint;
}

/** `scale` times the objective, less these multiples of the rows, has a low bound. A scale of 0 is a contradiction. */
export interface Suggestion {
  readonly scale: bigint;
  readonly weights: ReadonlyMap<Value, bigint>;
  /** Where the objective is greatest. */
  readonly point?: Point;
}

function isRow(variable: Variable): variable is Value {
  return 'size' in variable;
}

function boundOf(variable: Variable, upper: boolean): bigint {
  const bound = upper ? variable.max : variable.min;
  return isRow(variable) ? bound * variable.scale : bound;
}

function weightsIn(parts: Iterable<[Variable, bigint]>): Map<Value, bigint> {
  return new Map([...parts].filter((part): part is [Value, bigint] => isRow(part[0])));
}

/** Puts `source` in place of `variable`. */
function substitute(line: Line, variable: Variable, source: Line): void {
  const weight = line.parts.get(variable);
  if (weight === undefined) return;
  line.parts.delete(variable);
  const shared = gcd(weight, source.divisor);
  const widening = source.divisor / shared;
  if (widening !== 1n) line.parts = mapped(line.parts, (coefficient) => coefficient * widening);
  accumulate(line.parts, source.parts, weight / shared);
  let common = line.divisor * widening;
  for (const coefficient of line.parts.values()) if (common !== 1n) common = gcd(coefficient, common);
  if (common !== 1n) line.parts = mapped(line.parts, (coefficient) => coefficient / common);
  line.divisor = (line.divisor * widening) / common;
}

/** Starts at the best corner of the atoms' ranges, and takes in a row only when it is broken. */
class Tableau {
  private readonly objective: Line;
  private readonly lines = new Map<Variable, Line>();
  private readonly atMax = new Set<Variable>();
  private readonly waiting: Set<Value>;

  constructor(
    objective: Form,
    rows: readonly Value[],
    private readonly effort: Effort,
  ) {
    this.objective = { parts: new Map(objective), divisor: 1n };
    this.waiting = new Set(rows.toReversed());
  }

  solve(): Suggestion {
    const { objective } = this;
    for (let pivots = 0; pivots < MAX_PIVOTS; pivots++) {
      for (const [variable, weight] of objective.parts) this.atMax[weight > 0n ? 'add' : 'delete'](variable);
      const broken = this.brokenLine() ?? this.brokenRow();
      if (!broken) return { scale: objective.divisor, weights: weightsIn(objective.parts), point: this.point() };
      const line = this.lines.get(broken) as Line;
      const shortfall = this.shortfall(broken, line);
      const entering = this.entering(line, shortfall);
      if (!entering) {
        const weights = weightsIn([...line.parts, [broken, -line.divisor]]);
        return { scale: 0n, weights: mapped(weights, (weight) => (shortfall > 0n ? weight : -weight)) };
      }
      this.pivot(broken, line, entering);
      this.atMax[shortfall < 0n ? 'add' : 'delete'](broken);
    }
    return { scale: objective.divisor, weights: weightsIn(objective.parts) };
  }

  private valueOf({ parts }: Line): bigint {
    this.effort.spend(parts.size);
    let total = 0n;
    for (const [variable, weight] of parts) {
      const bound = boundOf(variable, this.atMax.has(variable));
      if (bound !== 0n) total += weight * bound;
    }
    return total;
  }

  /** How far a line has to move to be within its variable's range. */
  private shortfall(variable: Variable, line: Line): bigint {
    const value = this.valueOf(line);
    const [low, high] = [false, true].map((upper) => boundOf(variable, upper) * line.divisor - value);
    if (low > 0n) return low;
    return high < 0n ? high : 0n;
  }

  private brokenLine(): Variable | undefined {
    for (const [variable, line] of this.lines) if (this.shortfall(variable, line) !== 0n) return variable;
    return undefined;
  }

  private brokenRow(): Value | undefined {
    const { numerator, denominator } = this.point();
    for (const row of this.waiting) {
      const value = numerator(row.size);
      if (boundOf(row, false) * denominator <= value && value <= boundOf(row, true) * denominator) continue;
      const line: Line = { parts: new Map(row.size), divisor: 1n };
      for (const [variable, source] of this.lines) substitute(line, variable, source);
      this.waiting.delete(row);
      this.lines.set(row, line);
      return row;
    }
    return undefined;
  }

  private point(): Point {
    const lines = [...this.lines].filter(([variable]) => !isRow(variable));
    const denominator = lines.reduce((all, [, { divisor }]) => (all / gcd(all, divisor)) * divisor, 1n);
    const inside = new Map(lines.map(([atom, line]) => [atom, this.valueOf(line) * (denominator / line.divisor)]));
    const numerator = (form: Form): bigint => {
      this.effort.spend(form.size);
      let [whole, fractions] = [0n, 0n];
      for (const [atom, coefficient] of form) {
        const value = inside.get(atom);
        if (value !== undefined) fractions += coefficient * value;
        else whole += coefficient * boundOf(atom, this.atMax.has(atom));
      }
      return whole * denominator + fractions;
    };
    return { denominator, numerator };
  }

  /** Moves the cheapest variables to their other bounds, until one can make up the rest without getting there. */
  private entering({ parts }: Line, shortfall: bigint): Variable | undefined {
    const helpful = [...parts].filter(([each, weight]) => (weight > 0n === shortfall > 0n) !== this.atMax.has(each));
    const precision = BigInt(2 * bitLength(helpful.reduce((bits, [, weight]) => bits | magnitude(weight), 0n)));
    const options = helpful.map(([variable, weight]) => ({
      variable,
      gain: magnitude(weight) * (boundOf(variable, true) - boundOf(variable, false)),
      price: (magnitude(this.objective.parts.get(variable) ?? 0n) << precision) / magnitude(weight),
    }));
    options.sort((a, b) => (a.price === b.price ? Number(b.gain - a.gain) : Number(a.price - b.price)));
    let left = magnitude(shortfall);
    for (const { variable, gain } of options) {
      if (gain >= left) return variable;
      left -= gain;
      if (!this.atMax.delete(variable)) this.atMax.add(variable);
    }
    return undefined;
  }

  private pivot(leaving: Variable, line: Line, entering: Variable): void {
    const weight = line.parts.get(entering) as bigint;
    const sign = weight > 0n ? 1n : -1n;
    const parts = mapped(line.parts, (coefficient, variable) => (variable === entering ? 0n : -sign * coefficient));
    const source = { parts: parts.set(leaving, sign * line.divisor), divisor: sign * weight };
    this.lines.delete(leaving);
    for (const other of [this.objective, ...this.lines.values()]) {
      if (other.parts.has(entering)) this.effort.spend(4 * (other.parts.size + parts.size));
      substitute(other, entering, source);
    }
    this.lines.set(entering, source);
  }
}

/** How to bound `objective` from above, given that each row is within its range. */
export function maximise(objective: Form, rows: readonly Value[], effort: Effort): Suggestion {
  return new Tableau(objective, rows, effort).solve();
}
